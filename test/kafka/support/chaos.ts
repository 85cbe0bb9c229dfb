// Two instances on six partitions are killed, frozen and cut off while ticks flow.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { openPublisher } from "../../../src/kafka/publisher.js";
import { kafkaSettingsSchema } from "../../../src/kafka/settings.js";
import { seededRandom } from "../../../src/numerics/random.js";
import { eventsIn, inTimeOrder, replayed, walk } from "../../support/engine.js";
import { eventually } from "../../support/service.js";
import { readEvents, uniquePrefix } from "./clients.js";
import { byName, Fleet } from "./fleet.js";

const PARTITIONS = 6;
const TICKS_A_BAR = 3;
/** Each fault comes after some of a slice's sends, and before the rest. */
const SENDS_A_SLICE = 16;
const ASSETS = ["BTC/USD", "^GSPC", "__proto__", "<b>", ..."ABCDEFGH"];

const ENGINE = {
  bar: "1m",
  model: "beta-t-egarch",
  closeQuietBars: false,
  refit: { wait: true, first: 100, every: 60, window: 400 },
  alerts: [{ rule: "tail-spike" }, { rule: "breach" }],
  portfolios: { desk: { weights: { A: 0.5, B: 0.3, "BTC/USD": 0.2 }, market: "^GSPC" } },
};

/** Runs the faults, and throws unless the committed events are exactly those of an uninterrupted replay. */
export async function runChaos(broker, { kills, bars, seed, note = (_) => {} }) {
  const random = seededRandom(seed);
  const step = 60_000 / TICKS_A_BAR;
  const ticks = inTimeOrder(
    ...ASSETS.map((asset) => walk(asset, bars * TICKS_A_BAR, { step, seed: seed + asset })),
  );
  // The replay's last outcome closes the open bars, which a service rightly leaves open.
  const expected = JSON.parse(JSON.stringify(eventsIn((await replayed([ticks], ENGINE)).slice(0, -1))));

  const kafka = {
    brokers: [broker.address],
    topicPrefix: uniquePrefix(),
    partitions: PARTITIONS,
    sessionTimeout: "4s",
    commitInterval: "20ms",
  };
  const fleet = new Fleet({ ...ENGINE, kafka });
  const publisher = await openPublisher(kafkaSettingsSchema.parse(kafka));
  const faults = Array(kills).fill(killOne);
  for (const fault of [freezeOne, restartBroker])
    faults.splice(Math.floor(random() * faults.length), 0, fault);
  const size = Math.ceil(ticks.length / faults.length / SENDS_A_SLICE);
  const feed = async (sends) => {
    for (let send = 0; send < sends && ticks.length > 0; send++) {
      await publisher.send(ticks.splice(0, size));
      await sleep(40 * random());
    }
  };
  try {
    await Promise.all([fleet.add(), fleet.add()]);
    for (const [index, fault] of faults.entries()) {
      await fleet.settled();
      const before = 2 + Math.floor(random() * (SENDS_A_SLICE - 6));
      await feed(before);
      note(`${index + 1} of ${faults.length}: ${fault.name}`);
      const victim = fleet.instances[Math.floor(2 * random())];
      await fault({ broker, fleet, victim, feed: () => feed(SENDS_A_SLICE - before) });
    }
    await fleet.settled();
    await untilServed(fleet, expected);
    assert.deepEqual(await Promise.all(fleet.instances.map((instance) => instance.stop())), [0, 0]);
    return {
      topicPrefix: kafka.topicPrefix,
      expected,
      ...(await check(broker, kafka.topicPrefix, expected)),
    };
  } finally {
    publisher.close();
    await fleet.killAll();
  }
}

async function killOne({ fleet, victim, feed }) {
  await fleet.kill(victim);
  await Promise.all([feed(), fleet.add()]);
}

async function freezeOne({ fleet, victim, feed }) {
  victim.child.kill("SIGSTOP");
  await fleet.settled(fleet.instances.filter((instance) => instance !== victim));
  const feeding = feed();
  victim.child.kill("SIGCONT");
  await feeding;
}

async function restartBroker({ broker, fleet, feed }) {
  await broker.restart(async () => {
    for (const instance of fleet.instances) {
      await eventually(async () => (await instance.get("/readyz")).status === 503, "readiness to fail");
      assert.equal((await instance.get("/healthz")).status, 200);
    }
  });
  await feed();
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
      assert.deepEqual(await latest(), forecasts.at(-1));
    }
  }
}

async function check(broker, prefix, expected) {
  const counts = {};
  for (const topic of ["events", "forecasts", "alerts", "portfolios"]) {
    const events = await readEvents(broker.address, `${prefix}.${topic}`);
    const wanted = expected.filter(({ type }) => topic === "events" || topic === `${type}s`);
    assert.ok(wanted.length > 0, `the replay has no ${topic} to compare`);
    assert.deepEqual(byName(events), byName(wanted));
    counts[topic] = events.length;
  }
  const partitions = Array.from({ length: PARTITIONS }, (_, partition) => partition);
  const batches = partitions.flatMap((partition) => broker.batchesOnDisk(`${prefix}.state`, partition));
  // A control batch's only record has its key at byte 66, and an abort's key is zero.
  const aborted = batches.filter((batch) => batch[22] & 0x20 && batch.readInt32BE(66) === 0).length;
  return { ...counts, aborted };
}
