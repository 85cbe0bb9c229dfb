// npm run chaos:replicas: tick partitions with too few replicas lose their leader, on three real brokers.
import assert from "node:assert/strict";
import { createPartitioner } from "../../src/kafka/client/partitioner.js";
import { createTopic, uniquePrefix } from "../kafka/support/clients.js";
import { layoutOf, leaderOf, untilWhole } from "../kafka/support/cluster-admin.js";
import { ENGINE, expectForecasts, ticksOf } from "../kafka/support/plain-run.js";
import { TickWriter } from "../kafka/support/tick-writer.js";
import { startCluster } from "../support/broker-process.js";
import { eventually, startServe } from "../support/service.js";

const LONE = { "min.insync.replicas": 1 };
const cluster = await startCluster();
const [one, two] = cluster.brokers;
const cleanUps = [cluster.stop];

async function deploy(topic, replicas, config, more) {
  const kafka = { brokers: cluster.addresses, topicPrefix: uniquePrefix(), partitions: 1, ...more };
  await createTopic(cluster.addresses, topic, replicas, config);
  const writer = new TickWriter(cluster.addresses, topic, replicas.length);
  cleanUps.unshift(() => writer.close());
  const start = async () => {
    const service = await startServe({ config: { ...ENGINE, kafka } });
    cleanUps.unshift(service.kill);
    return service;
  };
  return { kafka, writer, start };
}

/** The new leader lacks ticks that were read, and is filled past them, so the stored offset looks valid. */
async function uncleanElection() {
  const config = { ...LONE, "unclean.leader.election.enable": true };
  const { kafka, writer, start } = await deploy("cut", [[1, 2]], config, { tickTopic: "cut" });
  const ticks = ticksOf("A", 150);
  const first = await start();
  await writer.send(ticks.slice(0, 60));
  await two.kill();
  await eventually(async () => (await layoutOf(cluster, ["cut"]))[0].partitions[0].isr.length === 1);
  await writer.send(ticks.slice(60, 80));
  await expectForecasts(kafka, ticks.slice(0, 80));
  await first.stop();
  await one.kill();
  await two.start();
  await eventually(async () => (await leaderOf(cluster, "cut", 0)) === 2, "an unclean election");
  await one.start();
  await untilWhole(cluster);
  const later = new TickWriter(cluster.addresses, "cut", 1);
  await later.send(ticks.slice(80)).finally(() => later.close());

  const second = await start();
  const count = await expectForecasts(kafka, ticks);
  assert.match(second.output(), /it was cut, and ends before offset 80; going on from offset 60/);
  await second.stop();
  console.log(`After an unclean election the cut was logged, and ${count} forecasts equal the replay's.`);
}

async function offlineSource() {
  const { kafka, writer, start } = await deploy("source", [[2], [3]], LONE, {
    sources: [{ topic: "source" }],
  });
  const [lost, kept] = [0, 1].map((partition) =>
    [..."ABCDEF"].find((name) => createPartitioner(2)(name) === partition),
  );
  const service = await start();
  await two.kill();
  await writer.send(ticksOf(kept, 80));
  await expectForecasts(kafka, ticksOf(kept, 80));
  assert.match(service.output(), /topic source, partition 0 gives nothing/);
  await two.start();
  await writer.send(ticksOf(lost, 80));
  const count = await expectForecasts(kafka, ticksOf(kept + lost, 80));
  console.log(
    `The re-keyer went on without an offline partition, and ${count} forecasts equal the replay's.`,
  );
}

try {
  await uncleanElection();
  await offlineSource();
} finally {
  for (const cleanUp of cleanUps) await cleanUp();
}
