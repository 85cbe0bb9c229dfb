import { describe, expect, it } from "vitest";
import { typicalParameters } from "../../../src/filter/create-filter.js";
import { resolveModel } from "../../../src/filter/presets.js";
import { drawGamma, drawNormal, seededRandom } from "../../../src/numerics/random.js";
import { eventsIn, MINUTE, replayed, START, StoredPartition } from "../../support/engine.js";
import { plainEngine } from "./plain-engine.js";

const BAR = 15 * MINUTE;
const BARS = 1300;
const SPLIT = { time: START + 520.5 * BAR, ratio: 4 };

/**
 * Three ticks a bar, with a busy afternoon, waves of volatility, heavier falls than rises, a split, a
 * missing bar, two pauses (the second ends in a fall), a spell of one tick a bar, and near the end a lull so deep that vetting refuses the fits that see it.
 */
function simulatedTicks() {
  const random = seededRandom("reference");
  const ticks = [];
  let price = 100;
  for (let bar = 0; bar < BARS; bar++) {
    const season = bar % 96 >= 52 && bar % 96 < 68 ? 3 : 1;
    const lull = bar >= 950 && bar < 1120 ? 1e-4 : 1;
    const size = 0.001 * season * lull * Math.exp(0.7 * Math.sin(bar / 23));
    for (const minute of [4, 9, 15]) {
      const shock = drawNormal(random) / Math.sqrt(drawGamma(random, 2) / 2);
      price *= Math.exp(size * (shock < 0 ? 1.2 * shock : shock));
      if (bar === 710) price *= 0.96;
      const time = START + bar * BAR + minute * MINUTE;
      const isMissing = bar === 333 || bar === 401 || bar === 402 || (bar >= 700 && bar < 720);
      const isThinned = bar >= 600 && bar < 640 && minute < 15;
      if (!isMissing && !isThinned)
        ticks.push({ asset: "A", time, price: time < SPLIT.time ? price : price / SPLIT.ratio });
    }
  }
  return ticks;
}

const ticks = simulatedTicks();
const shared = {
  levels: [0.9, 0.975],
  refit: { first: 70, every: 150, window: 480, lag: 6, wait: true },
  alerts: [
    { rule: "var-limit", above: 0.012 },
    { rule: "var-limit", name: "wide", above: 0.005, level: 0.9, side: "right", hysteresis: 0.4 },
    { rule: "tail-index", below: 3.2 },
    { rule: "breach", level: 0.9, cooldown: 5 },
    { rule: "breach-rate" },
  ],
};

function loadable(model) {
  const values = Object.entries(typicalParameters(model, 0.002));
  const parameters = Object.fromEntries(
    values.map(([name, estimate]) => [name, { estimate, standardError: null }]),
  );
  const seasonality = Array.from({ length: 1440 }, (_, minute) => 0.75 + minute / 2880);
  const rest = { bar: "15m", observations: 470, logLikelihood: null, converged: true, diagnostics: [] };
  return { model, parameters, seasonality, ...rest };
}

/** The first place where `actual` lacks what `expected` has, to nine digits; null if there is none. */
function difference(actual, expected, path = "events") {
  if (typeof expected === "object" && expected !== null && actual) {
    for (const key of Object.keys(expected)) {
      const found = difference(actual[key], expected[key], `${path}.${key}`);
      if (found !== null) return found;
    }
    return Array.isArray(expected) ? difference(actual.length, expected.length, `${path}.length`) : null;
  }
  const isNear =
    typeof actual === "number" && Math.abs(actual - expected) <= 1e-9 * Math.abs(expected ?? NaN);
  return isNear || actual === expected ? null : `${path} is ${actual}, not ${expected}`;
}

describe.each([
  { name: "its own fits", preset: "default", loadAfter: null },
  { name: "loaded parameters", preset: "beta-t-egarch", loadAfter: START + 143 * BAR },
])("the engine beside a plain loop, on $name", ({ preset, loadAfter }) => {
  const model = resolveModel(preset);
  const load = loadAfter && { after: loadAfter, fitted: loadable(model) };
  const plain = { ...shared, bar: BAR, sessionBreak: 3 * BAR, model, splits: [SPLIT], load };
  const expected = plainEngine(ticks, plain);
  const settings = {
    ...shared,
    bar: "15m",
    sessionBreak: "45m",
    model: preset,
    badPrints: false,
    splits: [{ ...SPLIT, time: new Date(SPLIT.time).toISOString() }],
  };
  // The first tick after a bar's end closes it.
  const inputs = ticks.flatMap((tick) =>
    load && tick.time === load.after + 4 * MINUTE
      ? [tick, { op: "load-parameters", asset: "A", fitted: load.fitted }]
      : [tick],
  );

  function expectMatch(outcomes) {
    const events = eventsIn(outcomes).filter(({ type }) => type !== "status");
    expect(difference(events, expected.events)).toBeNull();
    expect(outcomes.flatMap(({ refits }) => refits)).toMatchObject(expected.refits);
  }

  it("has prices that reach every branch", () => {
    const ofType = (type) => expected.events.filter((event) => event.type === type);
    expect(ofType("gap")).toHaveLength(2);
    expect(new Set(expected.refits.map(({ outcome }) => outcome))).toEqual(new Set(["accepted", "rejected"]));
    expect(
      ofType("parameters").filter(({ source, seasonality }) => source === "fit" && seasonality),
    ).not.toEqual([]);
    const changes = ofType("alert").map(({ name, state }) => `${name} ${state}`);
    for (const name of ["var-limit", "wide", "breach", "tail-index", ...(load ? ["breach-rate"] : [])])
      expect(changes).toEqual(expect.arrayContaining([`${name} firing`, `${name} resolved`]));
  });

  it("gives the same events in one batch", async () => {
    expectMatch(await replayed([inputs], settings));
  });

  it("gives the same events tick by tick", async () => {
    expectMatch(
      await replayed(
        inputs.map((input) => [input]),
        settings,
      ),
    );
  });

  it("gives the same events in uneven batches, restarted after each", async () => {
    const random = seededRandom("batches");
    const service = new StoredPartition(settings);
    for (let from = 0; from < inputs.length; ) {
      const size = Math.ceil(60 * random() ** 2);
      await service.process(inputs.slice(from, from + size));
      service.restart();
      from += size;
    }
    await service.process([], { last: true });
    expectMatch(service.outcomes);
  });
});
