// npm run chaos [-- --kills N --seed S]: the long form of the exactly-once test, on a real broker.
import assert from "node:assert/strict";
import { parseArgs } from "node:util";
import { runChaos } from "../kafka/support/chaos.js";
import { kcat } from "../kafka/support/clients.js";
import { byName } from "../kafka/support/fleet.js";
import { isInstalled, startBroker } from "../support/broker-process.js";
import { parseLines } from "../support/cli.js";

const { values } = parseArgs({
  options: {
    kills: { type: "string", default: "20" },
    seed: { type: "string", default: String(Date.now()) },
  },
});
const kills = Number(values.kills);
assert.ok(Number.isInteger(kills) && kills > 0, "--kills takes a positive whole number");
console.error(`Seed ${values.seed}`);

const broker = await startBroker();
try {
  const result = await runChaos(broker, {
    kills,
    bars: 100 * (kills + 2),
    seed: values.seed,
    note: console.error,
  });
  console.log(
    `Through ${kills} kills, a freeze and a broker restart, ${result.aborted} transactions were aborted, and the ` +
      `${result.events} committed events (${result.forecasts} forecasts, ${result.alerts} alerts) equal the replay's.`,
  );
  if (isInstalled("kcat", "-V")) {
    const read = ["-C", "-e", "-t", `${result.topicPrefix}.events`, "-X", "isolation.level=read_committed"];
    assert.deepEqual(byName(parseLines(await kcat(broker.address, read))), byName(result.expected));
    console.log("kcat reads the same.");
  }
} finally {
  await broker.stop();
}
