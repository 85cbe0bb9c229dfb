import { it, onTestFinished } from "vitest";
import { expectSurvivesKill } from "../../server/durability.js";
import { startServe } from "../../support/service.js";
import { uniquePrefix } from "../support/clients.js";

export function receiverSuite(broker) {
  it("a successor with an empty disk sends what a killed instance owed, and has its silences and record", async () => {
    const kafka = {
      brokers: [broker.address],
      topicPrefix: uniquePrefix(),
      partitions: 3,
      sessionTimeout: "4s",
    };
    await expectSurvivesKill(async (config) => {
      const service = await startServe({ config: { ...config, kafka } });
      onTestFinished(service.kill);
      return service;
    });
  });
}
