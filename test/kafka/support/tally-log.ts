// The real Kafka log around an engine simple enough to predict: it numbers each asset's ticks.
import { setTimeout as sleep } from "node:timers/promises";
import { pino } from "pino";
import { expect, onTestFinished } from "vitest";
import { emptyOutcome } from "../../../src/engine/partition.js";
import { createKafkaLog } from "../../../src/kafka/log.js";
import { kafkaSettingsSchema } from "../../../src/kafka/settings.js";
import { createTickDecoder } from "../../../src/market/feeds.js";
import { eventually } from "../../support/service.js";

const START = Date.UTC(2024, 0, 1);

/** Ticks `from` to `to` of one asset, the nth priced n. */
export const ticksOf = (asset, from, to) =>
  Array.from({ length: to - from + 1 }, (_, i) => ({
    asset,
    time: START + (from + i) * 1000,
    price: from + i,
  }));

const PADDING = Object.fromEntries(Array.from({ length: 30 }, (_, i) => [`${i}`.padEnd(100, "x"), i]));

/** Over 3 kB each, so that a few hundred fill a fetch. */
export const padded = (ticks) => ticks.map((tick) => ({ ...tick, covariates: PADDING }));

export const asMessages = (ticks, fields = {}) =>
  ticks.map((tick) => ({ key: tick.asset, value: JSON.stringify(tick), ...fields }));

/** The `[seq, price]` pairs of forecasts when ticks 1 to `count` were each applied once, in order. */
export const onceEach = (count) => Array.from({ length: count }, (_, i) => [i + 1, i + 1]);

export const pairsOf = (events, asset) =>
  events
    .filter((event) => event.type === "forecast" && event.asset === asset)
    .map(({ seq, price }) => [seq, price]);

function openTally({ state, owns }, hooks, batches) {
  const counts = new Map([...state].map(([asset, value]) => [asset, Number(String(value))]));
  const changed = new Set();
  return {
    async process(batch) {
      batches.push({ ...batch, owns });
      const outcome = emptyOutcome();
      for (const [index, input] of batch.inputs.entries()) {
        if (input.op === "unreadable") outcome.rejections.push({ ...input, index });
        if (input.op !== undefined) continue;
        const { asset, price, time } = input;
        const seq = (counts.get(asset) ?? 0) + 1;
        counts.set(asset, seq);
        changed.add(asset);
        const event = { type: "forecast", asset, seq, price, asOf: new Date(time).toISOString() };
        outcome.publications.push({ event, snapshot: [price / 3, Number.POSITIVE_INFINITY] });
      }
      await hooks.onBatch?.(batch, outcome, counts);
      return outcome;
    },
    takeChanges() {
      const changes = [...changed].map((key) => ({ key, value: Buffer.from(String(counts.get(key))) }));
      changed.clear();
      return changes.concat(hooks.extraChanges?.() ?? []);
    },
    nextDeadline: () => hooks.deadline?.() ?? Number.POSITIVE_INFINITY,
    hasAsset: (asset) => counts.has(asset),
    assetNames: () => counts.keys(),
    restoreMore: () => false,
    close() {},
  };
}

/** Starts a log that is stopped when the test ends, and records all that it says. */
export async function startTally(settings, { ready = true, feed = undefined, ...hooks } = {}) {
  const seen = { deliveries: [], commits: [], batches: [], origins: [], lines: [], error: undefined };
  const log = createKafkaLog({
    settings: kafkaSettingsSchema.parse({ partitions: 1, commitInterval: "20ms", ...settings }),
    decoder: createTickDecoder(feed),
    logger: pino({ level: "trace" }, { write: (line) => seen.lines.push(line) }),
    openPartition(origin) {
      seen.origins.push(origin);
      hooks.onOpen?.(origin);
      return openTally(
        { ...origin, state: [...origin.state].filter(([key]) => !key.startsWith("extra")) },
        hooks,
        seen.batches,
      );
    },
  });
  log.deliveries.subscribe({
    next: (delivery) => seen.deliveries.push(delivery),
    error: (error) => Object.assign(seen, { error }),
  });
  log.commits.subscribe((outcome) => seen.commits.push(outcome));
  onTestFinished(() => log.stop());
  const until = (probe, what) =>
    eventually(() => {
      if (seen.error) throw seen.error;
      return probe();
    }, what).catch((error) => {
      throw new Error(`${error.message} (${log.health().detail})\n${seen.lines.slice(-20).join("")}`);
    });
  const events = () => seen.deliveries.flatMap(({ published }) => published.map(({ event }) => event));
  const tally = Object.assign(seen, {
    log,
    until,
    events,
    /** Of every partition, or only of the one that the name `beside` belongs to. */
    inputs: (beside = undefined) =>
      seen.batches
        .filter(({ owns }) => beside === undefined || owns(beside))
        .flatMap((batch) => batch.inputs),
    untilReady: () => until(() => log.health().ready, "readiness"),
    untilPrice: (asset, price) =>
      until(() => pairsOf(events(), asset).at(-1)?.[1] === price, `${asset} at ${price}`),
    untilFailed: () => eventually(() => seen.error, "a fatal error"),
  });
  await log.start();
  if (ready) await tally.untilReady();
  return tally;
}

/** For a log whose deadline is always due. An answer from before the call may still count for a second. */
export async function expectNotCaughtUp(tally) {
  const from = Date.now() + 1100;
  await sleep(1600);
  expect(tally.batches.filter(({ now, caughtUp }) => now > from && caughtUp)).toEqual([]);
}
