import { describe, expect, it } from "vitest";
import {
  mixedCdf,
  mixedLogDensity,
  mixedQuantile,
  mixedTailMean,
} from "../../../src/engine/forecaster/idle-mixture.js";
import { createFilter, typicalParameters } from "../../../src/filter/create-filter.js";
import { resolveModel } from "../../../src/filter/presets.js";
import { seededRandom } from "../../../src/numerics/random.js";
import { eventsIn, MINUTE, replayed, START, StoredPartition, walk } from "../../support/engine.js";

const settings = { model: "default" };
const ticksAt = (prices) =>
  prices.map((price, bar) => ({ asset: "A", time: START + (bar + 1) * MINUTE, price }));
const pricesOf = (count, options) => walk("A", count, options).map(({ price }) => price);
const forecastsOf = async (prices) => eventsIn(await replayed([ticksAt(prices)], settings), "forecast");
const longVar = (forecast, level = 0.99) => forecast.risk.find((risk) => risk.level === level).long.var;
/** The 99% quantile of the steps of `walk`: 0.001 times that of a Student t with 5 degrees of freedom. */
const WALK_VAR = 0.003365;

/** A walk that takes its next step in only a share of the bars. */
function thinPrices(count, share) {
  const random = seededRandom("thin");
  const prices = pricesOf(count);
  let step = 0;
  return prices.map(() => prices[random() < share ? step++ : Math.max(step - 1, 0)]);
}

describe("a new asset", () => {
  it("has forecasts of the right size from its 21st bar, which cover as they say", async () => {
    const assets = Array.from({ length: 150 }, (_, index) => walk(`A${index}`, 100));
    const forecasts = eventsIn(await replayed(assets, settings), "forecast");
    expect(forecasts).toHaveLength(150 * 80);
    const first = forecasts.filter(({ seq }) => seq === 1).map((forecast) => longVar(forecast) / WALK_VAR);
    expect(Math.min(...first)).toBeGreaterThan(0.4);
    expect(Math.max(...first)).toBeLessThan(3);
    const previous = new Map();
    let breaches = 0;
    for (const forecast of forecasts) {
      if (forecast.seq > 1 && -forecast.return > previous.get(forecast.asset)) breaches++;
      previous.set(forecast.asset, longVar(forecast));
    }
    expect(breaches / forecasts.length).toBeGreaterThan(0.005);
    expect(breaches / forecasts.length).toBeLessThan(0.015);
  });

  it("soon forgets a wild bar among its first", async () => {
    const forecasts = await forecastsOf(pricesOf(150).map((price, bar) => (bar < 5 ? price : 1.5 * price)));
    expect(longVar(forecasts.at(-1)) / WALK_VAR).toBeLessThan(2.5);
  });

  it("whose price has never moved is stated to be flat, and gets forecasts once it does", async () => {
    const events = eventsIn(
      await replayed([ticksAt([...new Array(300).fill(100), ...pricesOf(60)])], settings),
    );
    const statuses = events.filter(({ type }) => type === "status").map(({ status }) => status);
    expect(statuses).toEqual(["collecting", "flat"]);
    const forecasts = events.filter(({ type }) => type === "forecast");
    expect(forecasts.length).toBeGreaterThan(55);
    for (const forecast of forecasts) expect(longVar(forecast) / WALK_VAR).toBeGreaterThan(0.2);
  });
});

describe("a thin asset", () => {
  it("with three returns in four at zero goes live and is breached as often as it says", async () => {
    const live = (await forecastsOf(thinPrices(6000, 0.25))).filter(({ status }) => status === "live");
    expect(live.length).toBeGreaterThan(5500);
    for (const level of [0.95, 0.99]) {
      const breaches = live.slice(1).filter((next, bar) => -next.return > longVar(live[bar], level));
      const ratio = breaches.length / live.length / (1 - level);
      expect(ratio).toBeGreaterThan(0.65);
      expect(ratio).toBeLessThan(1.35);
    }
  });

  it("that moves in one bar in thirty keeps a scale of the size of its moves", async () => {
    const forecasts = await forecastsOf(thinPrices(3000, 1 / 30));
    expect(forecasts.at(-1).status).toBe("live");
    for (const { scale } of forecasts) expect(scale).toBeGreaterThan(0.0002);
  });

  it("whose price stands still for a day keeps its VaR through the re-fits and afterwards", async () => {
    const prices = pricesOf(900);
    const stalled = [...prices.slice(0, 600), ...new Array(1440).fill(prices[599]), ...prices.slice(600)];
    const ratios = (await forecastsOf(stalled)).slice(570).map((forecast) => longVar(forecast) / WALK_VAR);
    expect(Math.min(...ratios)).toBeGreaterThan(0.4);
    expect(Math.max(...ratios)).toBeLessThan(3);
  });

  it("carries on after a restart exactly as it would have", async () => {
    const ticks = ticksAt(thinPrices(500, 0.3));
    const restarting = new StoredPartition({ ...settings, refit: { wait: true } });
    for (let from = 0; from < ticks.length; from += 37) {
      await restarting.process(ticks.slice(from, from + 37));
      restarting.restart();
    }
    await restarting.process([], { last: true });
    expect(restarting.events("forecast")).toEqual(eventsIn(await replayed([ticks], settings), "forecast"));
  });
});

describe.each([0, 0.3, 0.75])("the mixture with an idle share of %d", (idle) => {
  const model = resolveModel("default");
  const filter = createFilter(model, { ...typicalParameters(model, 1), skew: 0.45, location: 0.03 });

  it.each([0.01, 0.05, 0.25, 0.45, 0.8, 0.99])("is one distribution at probability %d", (probability) => {
    const quantile = mixedQuantile(filter, idle, probability);
    expect(mixedCdf(filter, idle, quantile)).toBeCloseTo(probability, 8);
    const slope = (mixedCdf(filter, idle, quantile + 1e-5) - mixedCdf(filter, idle, quantile - 1e-5)) / 2e-5;
    expect(mixedLogDensity(filter, idle, quantile)).toBeCloseTo(Math.log(slope), 5);

    // The mean of the quantiles beyond, by the midpoint rule in the fourth root of the tail probability.
    const mass = Math.min(probability, 1 - probability);
    let mean = 0;
    for (let root = 1 / 800; root < 1; root += 1 / 400) {
      const beyond = mass * root ** 4;
      mean += (mixedQuantile(filter, idle, probability < 0.5 ? beyond : 1 - beyond) * 4 * root ** 3) / 400;
    }
    expect(mixedTailMean(filter, idle, probability)).toBeCloseTo(mean, 3);
  });
});
