import { expect, it, onTestFinished } from "vitest";
import { HttpPublisher } from "../../src/cli/publish/http-publisher.js";
import { walk } from "../support/engine.js";
import { startServe } from "../support/service.js";

it("published ticks reach a service that is set up for a vendor's feed", async () => {
  const service = await startServe({
    config: { feed: { fields: { price: "p", where: { kind: "trade" } } } },
  });
  onTestFinished(service.kill);
  const [first, ...rest] = walk("A", 5);
  const vendors = { kind: "trade", asset: "A", time: first.time, p: first.price };

  expect((await service.post("/v1/ticks", vendors)).body).toEqual({ accepted: 1, rejected: [] });
  expect(await new HttpPublisher(service.url, undefined).send(rest)).toEqual({ accepted: 4, rejected: [] });
});

it("a publisher waits for a service that is not listening yet", async () => {
  const first = await startServe();
  await first.stop();
  const receipt = new HttpPublisher(first.url, undefined).send(walk("A", 5));
  const service = await startServe({ port: first.port });
  onTestFinished(service.kill);
  expect(await receipt).toEqual({ accepted: 5, rejected: [] });
});
