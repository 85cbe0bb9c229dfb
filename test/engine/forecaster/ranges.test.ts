import { describe, expect, it } from "vitest";
import { fittedModelSchema } from "../../../src/engine/events/parameter-set.js";
import { riskOverHorizon } from "../../../src/engine/queries.js";
import { settingsLookup } from "../../../src/engine/settings/asset-settings.js";
import { inlineTaskRunner } from "../../../src/engine/tasks.js";
import { warmUpCommands } from "../../../src/engine/warm-up.js";
import { createFilter, typicalParameters } from "../../../src/filter/create-filter.js";
import { resolveModel } from "../../../src/filter/presets.js";
import { drawNormal, seededRandom } from "../../../src/numerics/random.js";
import { eventsIn, MINUTE, replayed, START, StoredPartition, settingsOf } from "../../support/engine.js";

const BARS = 3000;
const STEPS = 24;
const NORMAL_99 = 2.326348;
const SETTINGS = { model: "default", seasonality: false, outlook: [], alerts: [], badPrints: false };

/** A Brownian motion whose volatility is known, and wanders from bar to bar. */
const market = (() => {
  const random = seededRandom("ranges");
  let [price, level] = [100, 0];
  return Array.from({ length: BARS }, (_, bar) => {
    level = 0.98 * level + 0.07 * drawNormal(random);
    const deviation = 0.001 * Math.exp(level);
    const path = Array.from({ length: STEPS }, () => {
      price *= Math.exp((deviation * drawNormal(random)) / Math.sqrt(STEPS));
      return price;
    });
    return { time: START + (bar + 1) * MINUTE, deviation, path };
  });
})();

const closes = ({ time, path }) => [{ asset: "A", time, price: path.at(-1) }];
const candles = (bar) => [{ ...closes(bar)[0], high: Math.max(...bar.path), low: Math.min(...bar.path) }];
const twoTicks = (bar) => [
  { asset: "A", time: bar.time - 30_000, price: bar.path[STEPS / 2] },
  ...closes(bar),
];
const fed = (before, after = before, at = 2050) =>
  market.flatMap((bar, index) => (index < at ? before : after)(bar));

const forecastsOf = async (inputs, settings = {}) =>
  eventsIn(await replayed([inputs], { ...SETTINGS, ...settings }), "forecast");

/** The mean and root mean square of the log of the 99% VaR over the true one. */
function errorOf(forecasts, from, to) {
  const errors = forecasts.flatMap(({ asOf, risk }) => {
    const next = (Date.parse(asOf) - START) / MINUTE;
    const { long, short } = risk.find(({ level }) => level === 0.99);
    return next < from || next >= to
      ? []
      : [Math.log((long.var + short.var) / 2 / NORMAL_99 / market[next].deviation)];
  });
  const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
  return { bias: mean(errors), size: Math.sqrt(mean(errors.map((error) => error ** 2))) };
}

const bare = await forecastsOf(fed(closes));
const ranged = await forecastsOf(fed(candles));

describe("default on a market whose true VaR is known", () => {
  it("is clearly nearer the truth from candles than from closes", () => {
    expect(errorOf(ranged, 1000, BARS).size).toBeLessThan(0.85 * errorOf(bare, 1000, BARS).size);
  });

  it("gives from closes exactly what a model that reads no ranges gives from candles", async () => {
    const model = { preset: "default", scale: { range: null } };
    const blind = await forecastsOf(fed(candles).slice(0, 700), { model });
    expect(blind.map(({ risk }) => risk)).toEqual(bare.slice(0, blind.length).map(({ risk }) => risk));
  });

  it.each([
    ["candles to closes", candles, closes],
    ["closes to candles", closes, candles],
    ["candles to two ticks a bar", candles, twoTicks],
    ["two ticks a bar to candles", twoTicks, candles],
  ])("does as well as on closes alone when the feed changes from %s", async (_, before, after) => {
    const forecasts = await forecastsOf(fed(before, after));
    const [ours, theirs] = [forecasts, bare].map((each) => errorOf(each, 2050, BARS));
    expect(ours.size).toBeLessThan(1.1 * theirs.size);
    const [soon, usual] = [forecasts, bare].map((each) => errorOf(each, 2050, 2150));
    expect(Math.abs(soon.bias - usual.bias)).toBeLessThan(0.15);
  });

  it("sees through highs and lows that are those of the last hour", async () => {
    const running = market.map((bar, index) => {
      const prices = market.slice(Math.max(0, index - 59), index + 1).flatMap(({ path }) => path);
      return { ...closes(bar)[0], high: Math.max(...prices), low: Math.min(...prices) };
    });
    expect(Math.abs(errorOf(await forecastsOf(running), 1000, BARS).bias)).toBeLessThan(0.25);
  });
});

describe("under loaded parameters", () => {
  const model = resolveModel("default");
  const values = typicalParameters(model, 0.001);
  const parameters = Object.fromEntries(
    Object.entries(values).map(([name, estimate]) => [name, { estimate }]),
  );
  const fitted = fittedModelSchema.parse({ model, parameters, observations: 12_000 });
  const load = { op: "load-parameters", asset: "A", fitted };
  const ticks = fed(candles).slice(0, 400);
  const widths = async (inputs) =>
    (await forecastsOf([load, ...inputs])).map(({ risk }) => risk.at(-1).long.var + risk.at(-1).short.var);

  it.each([1.005, 1.02, 1.1, 10, 0.995, 0.98, 0.9, 0.1])(
    "a high or low that is wrong by a factor of %d does less harm than such a close",
    async (factor) => {
      const clean = await widths(ticks);
      const price = ticks[300].price * factor;
      const extreme = factor > 1 ? { high: price } : { low: price };
      const harmOf = async (fault) => {
        const spoiled = await widths(ticks.with(300, { ...ticks[300], ...fault }));
        const errors = spoiled.map((width, bar) => Math.abs(Math.log(width / clean[bar])));
        return { worst: Math.max(...errors), total: errors.reduce((sum, error) => sum + error, 0) };
      };
      const ofExtreme = await harmOf(extreme);
      expect(ofExtreme.worst).toBeGreaterThan(0);
      for (const fault of [
        { price, ...extreme },
        { price, high: undefined, low: undefined },
      ]) {
        const ofClose = await harmOf(fault);
        expect(ofExtreme.worst).toBeLessThan(ofClose.worst);
        expect(ofExtreme.total).toBeLessThan(ofClose.total);
      }
    },
  );

  it("the ranges in the window are filtered as the live ones were", async () => {
    const late = await forecastsOf([...ticks.slice(0, 200), load, ...ticks.slice(200)]);
    expect(late.at(-1).risk).toEqual((await forecastsOf([load, ...ticks])).at(-1).risk);
  });

  it("a wider bar never lowers the scale, whichever way it went, with leverage at its limit", () => {
    const limit = {
      ...values,
      "scale.leverage": values["scale.response"],
      "scale2.leverage": values["scale2.response"],
    };
    for (const share of [-1, -0.4, 0, 0.4, 1]) {
      const states = [0.001, 0.003, 0.01, 0.1, 1].map((range) => {
        const filter = createFilter(model, { ...limit, location: 0 });
        filter.update(share * range, undefined, range);
        const [, , slow, fast] = filter.saveState();
        return slow + fast;
      });
      expect(states).toEqual(states.toSorted((a, b) => a - b));
    }
  });

  describe("a pause", () => {
    const paused = (factor, pause) =>
      ticks.map((tick, bar) => {
        if (bar < 300) return tick;
        const { time, price, high, low } = tick;
        return { ...tick, time: time + pause, price: price * factor, high: high * factor, low: low * factor };
      });

    it("that ends 30% lower widens the next bars, until they have shown that the market is calm", async () => {
      const [calm, halted] = [await widths(paused(1, 60 * MINUTE)), await widths(paused(0.7, 60 * MINUTE))];
      const ratios = halted.map((width, bar) => width / calm[bar]);
      expect(ratios[299]).toBe(1);
      expect(ratios[300]).toBeGreaterThan(5);
      expect(ratios[305]).toBeGreaterThan(2);
      expect(ratios[340]).toBeCloseTo(1, 4);
    });

    it("of a night with an ordinary move widens nothing", async () => {
      const night = 1050 * MINUTE;
      const ordinary = Math.exp(market[299].deviation * Math.sqrt(390));
      expect((await widths(paused(ordinary, night)))[300]).toBe((await widths(paused(1, night)))[300]);
    });

    it("is remembered through a restart and new parameters", async () => {
      const inputs = paused(0.7, 60 * MINUTE);
      const service = new StoredPartition(SETTINGS);
      await service.process([load, ...inputs.slice(0, 303)]);
      service.restart();
      await service.process([load, ...inputs.slice(303, 310)]);
      const unbroken = await forecastsOf([load, ...inputs]);
      expect(service.events("forecast")[305].risk).toEqual(unbroken[305].risk);
    });
  });
});

it("a history of candles warms an asset up with its ranges", async () => {
  const ticks = fed(candles).slice(0, 420);
  const options = {
    settings: settingsOf(SETTINGS),
    runner: inlineTaskRunner,
    needsWarmUp: () => true,
    now: Infinity,
  };
  const [command] = await warmUpCommands([ticks.slice(0, 400)], options);
  const warmed = await forecastsOf([command, ...ticks.slice(400)]);
  const live = await forecastsOf([{ op: "load-parameters", asset: "A", fitted: command.fitted }, ...ticks], {
    refit: { first: 1000 },
  });
  expect(warmed.at(-1).risk).toEqual(live.at(-1).risk);
});

it("the VaR over 10 bars, simulated without ranges, is breached as often as it says on candles", async () => {
  const outcomes = await replayed([fed(candles)], SETTINGS);
  const sets = eventsIn(outcomes, "parameters");
  const settings = settingsLookup(settingsOf({ ...SETTINGS, levels: [0.95] }))("A");
  const published = outcomes.flatMap(({ publications }) => publications).filter(({ snapshot }) => snapshot);
  const random = seededRandom("futures");
  let [breaches, trials] = [0, 0];
  for (const { event, snapshot } of published.filter((_, index) => index >= 1000 && index % 50 === 0)) {
    const parameters = sets.find(({ version }) => version === event.paramsVersion);
    const basis = { forecast: event, snapshot, parameters, settings };
    const [{ long, short }] = (await riskOverHorizon(basis, { bars: 10, paths: 1000 }, inlineTaskRunner))
      .risk;
    const now = Math.log(market[(Date.parse(event.asOf) - START) / MINUTE - 1].deviation / 0.001);
    for (let future = 0; future < 400; future++, trials += 2) {
      let [level, total] = [now, 0];
      for (let bar = 0; bar < 10; bar++) {
        level = 0.98 * level + 0.07 * drawNormal(random);
        total += 0.001 * Math.exp(level) * drawNormal(random);
      }
      if (total < -long.var || total > short.var) breaches++;
    }
  }
  expect(breaches / trials).toBeGreaterThan(0.035);
  expect(breaches / trials).toBeLessThan(0.065);
});

it("a forecast's standard deviation is near the true one", () => {
  const ratios = ranged
    .slice(1000, -1)
    .map(
      ({ asOf, standardDeviation }) =>
        standardDeviation / market[(Date.parse(asOf) - START) / MINUTE].deviation,
    );
  const meanLog = ratios.reduce((sum, ratio) => sum + Math.log(ratio), 0) / ratios.length;
  expect(Math.abs(meanLog)).toBeLessThan(0.08);
});
