import { partitionOpener } from "../../src/engine/open-partition.js";
import { replay } from "../../src/engine/replay.js";
import { engineSettingsSchema } from "../../src/engine/settings/engine-settings.js";
import { inlineTaskRunner } from "../../src/engine/tasks.js";
import { drawGamma, drawNormal, seededRandom } from "../../src/numerics/random.js";

export const START = Date.parse("2024-01-01T00:00:00Z");
export const MINUTE = 60_000;

/** A random walk with Student t steps of 5 degrees of freedom, one tick every `step` milliseconds. */
export function walk(asset, count, { step = MINUTE, start = START, size = 0.001, seed = asset } = {}) {
  const random = seededRandom(seed);
  let price = 100;
  return Array.from({ length: count }, (_, index) => {
    price *= Math.exp((size * drawNormal(random)) / Math.sqrt(drawGamma(random, 2.5) / 2.5));
    return { asset, time: start + (index + 1) * step, price };
  });
}

export const inTimeOrder = (...series) => series.flat().sort((a, b) => a.time - b.time);

/** The cheapest model, so that tests of the engine spend their time in the engine. */
export const settingsOf = (settings = {}) =>
  engineSettingsSchema.parse({ model: "beta-t-egarch", ...settings });

export const eventsIn = (outcomes, type) =>
  outcomes
    .flatMap((outcome) => outcome.publications.map(({ event }) => event))
    .filter((event) => type === undefined || event.type === type);

export async function replayed(batches, settings = {}) {
  const outcomes = [];
  for await (const outcome of replay(batches, settingsOf(settings), inlineTaskRunner)) outcomes.push(outcome);
  return outcomes;
}

/** A partition over a store in memory, committed after every batch, that can be restarted from the store. */
export class StoredPartition {
  store = new Map();
  outcomes = [];
  lastChanges = [];

  constructor(settings = {}, runner = inlineTaskRunner) {
    this.runner = runner;
    this.restart(settings);
  }

  restart(settings = this.settings, now = 0) {
    this.partition?.close();
    this.partition = partitionOpener(settingsOf(settings), this.runner)({ state: this.store, now });
    this.settings = settings;
  }

  async process(inputs, batch = {}) {
    const outcome = await this.partition.process({ inputs, ...batch });
    this.lastChanges = this.partition.takeChanges();
    for (const { key, value } of this.lastChanges) {
      if (value === null) this.store.delete(key);
      else this.store.set(key, value);
    }
    this.outcomes.push(outcome);
    return outcome;
  }

  /** What the timer gives at a wall time. */
  async wake(now) {
    return eventsIn([await this.process([], { now, caughtUp: true })]);
  }

  events(type) {
    return eventsIn(this.outcomes, type);
  }
}
