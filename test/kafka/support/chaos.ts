// Two instances on six partitions of three brokers go through faults while ticks flow.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { seededRandom } from "../../../src/numerics/random.js";
import { eventsIn, inTimeOrder, replayed, walk } from "../../support/engine.js";
import { eventually } from "../../support/service.js";
import { createTopic, readEvents, uniquePrefix } from "./clients.js";
import { byName, Fleet } from "./fleet.js";
import { TickWriter } from "./tick-writer.js";

const PARTITIONS = 6;
const EVERY_PARTITION = Array.from({ length: PARTITIONS }, (_, partition) => partition);
const TICKS_A_BAR = 3;
/** Each fault comes after some of a slice's sends, and before the rest. */
const SENDS_A_SLICE = 16;
const ASSETS = ["BTC/USD", "^GSPC", "__proto__", "<b>", ..."ABCDEFGH"];

const ENGINE = {
  bar: "1m",
  model: "beta-t-egarch",
  closeQuietBars: false,
  outlook: [],
  refit: { wait: true, first: 100, every: 60, window: 400 },
  alerts: [{ rule: "tail-spike" }, { rule: "breach" }],
  portfolios: { desk: { weights: { A: 0.5, B: 0.3, "BTC/USD": 0.2 }, market: "^GSPC" } },
};

/** What an uninterrupted replay publishes, but for the open bars, which a service rightly leaves open. */
export async function expectedEvents(inputs, engine) {
  return JSON.parse(JSON.stringify(eventsIn((await replayed([inputs], engine)).slice(0, -1))));
}

/** Runs the faults in turn, and throws unless the committed events are exactly those of a replay. */
export async function runChaos(cluster, { faults, bars, seed, note = (_) => {} }) {
  const random = seededRandom(seed);
  const pick = (choices) => choices[Math.floor(random() * choices.length)];
  const step = 60_000 / TICKS_A_BAR;
  const ticks = inTimeOrder(
    ...ASSETS.map((asset) => walk(asset, bars * TICKS_A_BAR, { step, seed: seed + asset })),
  );
  const expected = await expectedEvents(ticks, ENGINE);

  const prefix = uniquePrefix();
  const kafka = {
    brokers: cluster.addresses,
    topicPrefix: prefix,
    partitions: PARTITIONS,
    sessionTimeout: "4s",
    commitInterval: "20ms",
  };
  await createTopic(cluster.addresses, `${prefix}.ticks`, PARTITIONS);
  const fleet = new Fleet({ ...ENGINE, kafka });
  const writer = new TickWriter(cluster.addresses, `${prefix}.ticks`, PARTITIONS);
  const size = Math.ceil(ticks.length / faults.length / SENDS_A_SLICE);
  let sendsLeft;
  /** Sends a share of what is left of this fault's slice of the ticks. */
  const feed = async (share = 1) => {
    for (const stop = Math.floor(sendsLeft * (1 - share)); sendsLeft > stop; sendsLeft--) {
      await writer.send(ticks.splice(0, size));
      await sleep(2 + 40 * random());
    }
  };
  try {
    await Promise.all([fleet.add(), fleet.add()]);
    for (const [index, fault] of faults.entries()) {
      await fleet.settled();
      sendsLeft = SENDS_A_SLICE;
      await feed(0.1 + 0.5 * random());
      note(`${index + 1} of ${faults.length}: ${fault.name}`);
      const victim = pick(fleet.instances);
      await fault({ cluster, fleet, victim, prefix, partitions: EVERY_PARTITION, writer, pick, feed });
    }
    await fleet.settled();
    await untilServed(fleet, expected);
    assert.deepEqual(await Promise.all(fleet.instances.map((instance) => instance.stop())), [0, 0]);
    return { topicPrefix: prefix, expected, ...(await check(cluster, prefix, expected)) };
  } catch (error) {
    for (const instance of fleet.instances) console.error(instance.output().slice(-5000));
    throw error;
  } finally {
    writer.close();
    await fleet.killAll();
  }
}

/** Every instance must come to serve the last forecast of every asset and portfolio. */
async function untilServed(fleet, expected) {
  for (const [asset, forecasts] of byName(
    expected.filter(({ type }) => type === "forecast" || type === "portfolio"),
  )) {
    const route = forecasts[0].type === "portfolio" ? "portfolios" : "assets";
    for (const instance of fleet.instances) {
      const latest = async () => (await instance.get(`/v1/${route}/${encodeURIComponent(asset)}`)).body;
      await eventually(
        async () => (await latest()).seq >= forecasts.at(-1).seq,
        `the last forecast of ${asset}`,
      );
      // The prices are from the past, so the answer may be marked.
      const { stale: _, ...served } = await latest();
      assert.deepEqual(served, forecasts.at(-1));
    }
  }
}

async function check(cluster, prefix, expected) {
  const counts = {};
  for (const topic of ["events", "forecasts", "alerts", "portfolios"]) {
    const events = await readEvents(cluster.addresses, `${prefix}.${topic}`);
    const wanted = expected.filter(({ type }) => topic === "events" || topic === `${type}s`);
    assert.ok(wanted.length > 0, `the replay has no ${topic} to compare`);
    assert.deepEqual(byName(events), byName(wanted));
    counts[topic] = events.length;
  }
  assert.deepEqual(await readEvents(cluster.addresses, `${prefix}.rejected`), []);
  const batches = EVERY_PARTITION.flatMap((partition) =>
    cluster.brokers[0].batchesOnDisk(`${prefix}.state`, partition),
  );
  // A control batch's only record has its key at byte 66, and an abort's key is zero.
  const aborted = batches.filter((batch) => batch[22] & 0x20 && batch.readInt32BE(66) === 0).length;
  return { ...counts, aborted };
}
