import { expect, it, onTestFinished } from "vitest";
import { expectGoesOn, expectOpensWhole, published, readKept } from "../../release/stored.js";
import { kafkaSettings, loadTopics } from "../../release/topics.js";
import { startServe } from "../../support/service.js";

export function releaseSuite(broker) {
  it("the topics of release 0.1.0 open whole, open again, and go on as the release did", async () => {
    await loadTopics(broker.address, JSON.parse(readKept("kafka-topics.json").toString()));
    const open = async () => {
      const service = await startServe({
        config: { ...published.config, kafka: kafkaSettings(broker.address) },
      });
      onTestFinished(service.kill);
      await expectOpensWhole(service);
      return service;
    };

    // The second opening reads whatever a migration wrote during the first.
    expect(await (await open()).stop()).toBe(0);
    await expectGoesOn(await open());
  });
}
