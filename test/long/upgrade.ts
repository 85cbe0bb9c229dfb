// npm run chaos:upgrade -- RELEASE_FOLDER: a built release's instances are replaced one by one while ticks flow.
import assert from "node:assert/strict";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { uniquePrefix } from "../kafka/support/clients.js";
import { partitionsOf } from "../kafka/support/fleet.js";
import { ENGINE, expectForecasts, ticksOf } from "../kafka/support/plain-run.js";
import { TickWriter } from "../kafka/support/tick-writer.js";
import { startCluster } from "../support/broker-process.js";
import { eventually, startServe } from "../support/service.js";

assert.equal(process.argv.length, 3, "Expected a built release's folder");
const release = join(resolve(process.argv[2]), "dist", "cli.js");
/** What both versions must agree on. The figures may have improved between them. */
const identity = ({ asset, seq, asOf, price }) => ({ asset, seq, asOf, price });

const cluster = await startCluster();
const kafka = { brokers: cluster.addresses, topicPrefix: uniquePrefix(), sessionTimeout: "6s" };
const writer = new TickWriter(kafka.brokers, `${kafka.topicPrefix}.ticks`, 6);
const instances = [];
const start = async (cli = undefined) => {
  instances.push(
    await startServe({ config: { ...ENGINE, outlook: undefined, kafka, workers: { threads: 1 } }, cli }),
  );
  return instances.at(-1);
};
const seqAt = async (instance) => (await instance.get("/v1/assets/A")).body.seq ?? 0;
const goesOn = async (instance) => {
  const before = await seqAt(instance);
  await eventually(async () => (await seqAt(instance)) > before + 5, "more forecasts");
};

try {
  const old = [await start(release), await start(release)];
  const [ticks, sent] = [ticksOf("ABCDEFGHIJKL", 5000), []];
  let flowing = true;
  const feeding = (async () => {
    for (; flowing && ticks.length > 0; await sleep(150)) {
      sent.push(...ticks.splice(0, 12));
      await writer.send(sent.slice(-12));
    }
  })();
  // If a step fails, its error is the one to see.
  feeding.catch(() => undefined);
  await goesOn(old[0]);

  const first = await start();
  await goesOn(first);
  assert.equal((await first.post("/v1/assets/A/refit")).status, 503);
  assert.equal(await old[0].stop(), 0);
  const second = await start();
  await goesOn(second);
  assert.deepEqual([await partitionsOf(first), await partitionsOf(second)], [[], []]);
  const byRelease = await seqAt(old[1]);
  await old[1].kill();
  await eventually(async () => (await partitionsOf(first)).length === 3, "the new instances to take over");
  await goesOn(first);

  flowing = false;
  await feeding;
  const count = await expectForecasts(kafka, sent, identity);
  assert.equal((await first.post("/v1/assets/A/refit")).status, 202);
  console.log(
    `${count} forecasts, each once and in order. The release made each asset's first ${byRelease} or so.`,
  );
} finally {
  writer.close();
  await Promise.all(instances.map((instance) => instance.kill()));
  await cluster.stop();
}
