// npm run chaos [-- --kills N --seed S]: the long form of the exactly-once test, on three real brokers.
import assert from "node:assert/strict";
import { parseArgs } from "node:util";
import { seededRandom } from "../../src/numerics/random.js";
import { runChaos } from "../kafka/support/chaos.js";
import { kcat } from "../kafka/support/clients.js";
import * as fault from "../kafka/support/faults.js";
import { byName } from "../kafka/support/fleet.js";
import { isInstalled, startCluster } from "../support/broker-process.js";
import { parseLines } from "../support/cli.js";

const { values } = parseArgs({
  options: {
    kills: { type: "string", default: "10" },
    seed: { type: "string", default: String(Date.now()) },
  },
});
const kills = Number(values.kills);
assert.ok(Number.isInteger(kills) && kills > 0, "--kills takes a positive whole number");
console.error(`Seed ${values.seed}`);

const random = seededRandom(values.seed);
const shuffled = (faults) =>
  faults
    .map((each) => [random(), each])
    .sort(([a], [b]) => a - b)
    .map(([, each]) => each);
/** Run once while each owner reads its own tick partition, and once when the ticks are re-keyed. */
const round = (count, ...more) =>
  shuffled([
    ...Array(count).fill(fault.killInstance),
    fault.freezeInstance,
    fault.killLeader,
    fault.killGroupCoordinator,
    fault.killTransactionCoordinator,
    fault.reassignPartitions,
    fault.rollingRestart,
    ...more,
  ]);
const faults = [
  ...round(Math.ceil(kills / 2)),
  fault.widenTicks,
  ...round(Math.floor(kills / 2), fault.widenTicks, fault.loseEveryBroker),
];

const cluster = await startCluster();
try {
  const result = await runChaos(cluster, {
    faults,
    bars: 60 * faults.length,
    seed: values.seed,
    note: console.error,
  });
  console.log(
    `Through ${faults.length} faults, ${result.aborted} transactions were aborted, and the ` +
      `${result.events} committed events (${result.forecasts} forecasts, ${result.alerts} alerts) equal the replay's.`,
  );
  if (isInstalled("kcat", "-V")) {
    const read = ["-C", "-e", "-t", `${result.topicPrefix}.events`, "-X", "isolation.level=read_committed"];
    assert.deepEqual(byName(parseLines(await kcat(cluster.addresses.join(), read))), byName(result.expected));
    console.log("kcat reads the same.");
  }
} finally {
  await cluster.stop();
}
