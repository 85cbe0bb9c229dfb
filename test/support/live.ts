// The engine on a virtual wall clock, with its timer, as a log drives it.
import { fittedModelSchema } from "../../src/engine/events/parameter-set.js";
import { typicalParameters } from "../../src/filter/create-filter.js";
import { resolveModel } from "../../src/filter/presets.js";
import { drawNormal, seededRandom } from "../../src/numerics/random.js";
import { eventsIn, MINUTE, START, StoredPartition } from "./engine.js";

export const SECOND = 1000;
export const LATENCY = 50;

/** Parameters that suit `trades`, so that an asset is live from its first bar. */
export function loadCommand(asset) {
  const model = resolveModel("default");
  const values = Object.entries(typicalParameters(model, 0.0006));
  const parameters = Object.fromEntries(values.map(([name, estimate]) => [name, { estimate }]));
  return { op: "load-parameters", asset, fitted: fittedModelSchema.parse({ model, parameters }) };
}

/** Trades at random times, `every` apart on average, of a price that moves by about 0.07% a minute. */
export function trades(asset, minutes, { every = SECOND, seed = asset, start = START } = {}) {
  const random = seededRandom(seed);
  const ticks = [];
  for (let time = start, price = 100; ; ) {
    const step = Math.round(every * (0.3 + 1.4 * random()));
    time += step;
    if (time >= start + minutes * MINUTE) return ticks;
    price *= Math.exp(0.0007 * Math.sqrt(step / MINUTE) * drawNormal(random));
    ticks.push({ asset, time, price });
  }
}

/** Each tick with the wall time `at` which it arrives. */
export const onTime = (ticks) => ticks.map((tick) => ({ at: tick.time + LATENCY, tick }));
export const minute = (count) => START + count * MINUTE;
export const within = (time, from, to) => time > from && time <= to;

export const scaled = (ticks, from, to, factor) =>
  ticks.map((tick) => (within(tick.time, from, to) ? { ...tick, price: tick.price * factor } : tick));

/** Nothing arrives between two wall times, and then all of it does. */
export const stalled = (arrivals, from, to) =>
  arrivals.map(({ at, tick }) => ({ at: within(at, from, to) ? to : at, tick }));

export class LiveRun extends StoredPartition {
  now = START;
  /** Every event, with the wall time `at` which it was published. */
  told = [];

  async step(inputs, now) {
    this.now = now;
    const outcome = await this.process(inputs, { now, caughtUp: true });
    for (const event of eventsIn([outcome])) this.told.push({ ...event, at: now });
  }

  async runTo(end) {
    for (let due = this.partition.nextDeadline(); due <= end; due = this.partition.nextDeadline())
      await this.step([], Math.max(due, this.now + 1));
    this.now = Math.max(this.now, end);
  }

  async play(arrivals, end = undefined) {
    const batches = new Map();
    for (const { at, tick } of arrivals.toSorted((a, b) => a.at - b.at))
      batches.set(at, [...(batches.get(at) ?? []), tick]);
    for (const [at, ticks] of batches) {
      await this.runTo(at - 1);
      await this.step(ticks, at);
    }
    if (end !== undefined) await this.runTo(end);
    return this;
  }

  alerts(rule) {
    return this.told.filter((event) => event.type === "alert" && event.rule === rule);
  }

  forecasts(asset = "A") {
    return this.told.filter((event) => event.type === "forecast" && event.asset === asset);
  }

  rejected(reason) {
    return this.outcomes.flatMap(({ rejections }) => rejections).filter((each) => each.reason === reason);
  }
}

/** With the default settings, and loaded parameters for each asset that arrives. */
export async function runLive(arrivals, { end = undefined, settings = {} } = {}) {
  const run = new LiveRun({ model: "default", ...settings });
  await run.step([...new Set(arrivals.map(({ tick }) => tick.asset))].map(loadCommand), START);
  return run.play(arrivals, end);
}
