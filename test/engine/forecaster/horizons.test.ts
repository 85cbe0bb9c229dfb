import { describe, expect, it } from "vitest";
import { moneyRisk } from "../../../src/engine/events/money.js";
import { fittedModelSchema } from "../../../src/engine/events/parameter-set.js";
import { riskOverHorizon } from "../../../src/engine/queries.js";
import { settingsLookup } from "../../../src/engine/settings/asset-settings.js";
import { inlineTaskRunner } from "../../../src/engine/tasks.js";
import { createFilter, typicalParameters } from "../../../src/filter/create-filter.js";
import { resolveModel } from "../../../src/filter/presets.js";
import { simulate } from "../../../src/filter/simulate.js";
import { seededRandom } from "../../../src/numerics/random.js";
import { eventsIn, MINUTE, replayed, START, settingsOf, walk } from "../../support/engine.js";

function calibrated(preset, changes = {}, seasonality = null) {
  const model = resolveModel(preset);
  const values = { ...typicalParameters(model, 0.001), ...changes };
  const parameters = Object.fromEntries(
    Object.entries(values).map(([name, estimate]) => [name, { estimate }]),
  );
  const fitted = fittedModelSchema.parse({ model, parameters, seasonality, observations: 12_000 });
  return { fitted, newFilter: () => createFilter(model, values) };
}

/** What a query needs of each forecast that the engine publishes under these parameters. */
async function basesOf(fitted, ticks, settings = {}) {
  const outcomes = await replayed([[{ op: "load-parameters", asset: "A", fitted }], ticks], settings);
  const assetSettings = settingsLookup(settingsOf(settings))("A");
  return outcomes
    .flatMap(({ publications }) => publications)
    .filter(({ event }) => event.type === "forecast")
    .map(({ event, snapshot }) => ({
      forecast: event,
      snapshot,
      parameters: fitted,
      settings: assetSettings,
    }));
}

const over = (basis, bars, paths) => riskOverHorizon(basis, { bars, paths }, inlineTaskRunner);
const figuresIn = ({ risk }) => risk.flatMap(({ long, short }) => [long.var, long.es, short.var, short.es]);
const largestGap = (ours, theirs) =>
  Math.max(...figuresIn(ours).map((figure, index) => Math.abs(figure / figuresIn(theirs)[index] - 1)));

describe("risk over a horizon", () => {
  it.each([
    ["default", 10_000, 0.005],
    ["gen-t", 100_000, 0.03],
  ])("of one bar agrees with the closed form of %s", async (preset, paths, tolerance) => {
    const basis = (await basesOf(calibrated(preset).fitted, walk("A", 50))).at(-1);
    expect(largestGap(await over(basis, 1, paths), basis.forecast)).toBeLessThan(tolerance);
  });

  it("of 30 bars is breached as often as it says by data simulated from the model", async () => {
    const { fitted, newFilter } = calibrated("default", { "scale2.leverage": 0.012, skew: 0.52 });
    const random = seededRandom("coverage");
    const returns = simulate(newFilter(), 1000, random);
    let price = 100;
    const ticks = [0, ...returns].map((step, bar) => {
      price *= Math.exp(step);
      return { asset: "A", time: START + bar * MINUTE, price };
    });
    const bases = await basesOf(fitted, ticks);

    const [origins, futures] = [8, 3000];
    const rates = [0, 0, 0, 0, 0, 0];
    for (let origin = 1; origin <= origins; origin++) {
      const truth = newFilter();
      for (const step of returns.subarray(0, 125 * origin)) truth.update(step);
      const state = truth.saveState();
      const { risk } = await over(bases[125 * origin], 30, 10_000);
      for (let future = 0; future < futures; future++) {
        truth.loadState(state);
        const total = simulate(truth, 30, random).reduce((sum, step) => sum + step);
        for (const [index, { long, short }] of risk.entries()) {
          if (-total > long.var) rates[2 * index] += 1 / (origins * futures);
          if (total > short.var) rates[2 * index + 1] += 1 / (origins * futures);
        }
      }
    }
    for (const [index, nominal] of [0.05, 0.05, 0.025, 0.025, 0.01, 0.01].entries()) {
      const standardError = Math.sqrt(nominal * (1 / 10_000 + 1 / (origins * futures)));
      expect(Math.abs(rates[index] - nominal)).toBeLessThan(3 * standardError);
    }
  });

  it("follows the seasonal profile ahead, across the close to the next open", async () => {
    const profile = new Array(1440).fill(1).fill(3, 571, 600);
    const sessions = [{ open: "09:30", close: "16:00" }];
    const ticks = walk("A", 60, { start: START + 900 * MINUTE });
    const atClose = async (seasonality) =>
      over(
        (await basesOf(calibrated("default", {}, seasonality).fitted, ticks, { sessions })).at(-1),
        5,
        1000,
      );
    const flat = figuresIn(await atClose(null));
    for (const [index, figure] of figuresIn(await atClose(profile)).entries()) {
      expect(figure / flat[index]).toBeCloseTo(3, 6);
    }
  });

  it("leaves out a thin asset's idle bars", async () => {
    const thin = walk("A", 800).map((tick, bar, all) => ({ ...tick, price: all[Math.floor(bar / 4)].price }));
    const basis = (await basesOf(calibrated("default").fitted, thin)).at(-1);
    const { risk } = await over(basis, 30, 2000);
    const inScales = risk[0].long.var / basis.forecast.scale / Math.sqrt(30);
    // A sum of 30 full bars would give about 2.1.
    expect(inScales).toBeGreaterThan(0.9);
    expect(inScales).toBeLessThan(1.5);
  });

  it("has no ES where the tail has no mean", async () => {
    const { fitted } = calibrated("beta-t-egarch", { "tail.inverseIndex": 1.1 });
    const { risk } = await over((await basesOf(fitted, walk("A", 5))).at(-1), 5, 1000);
    expect(risk[2].long).toEqual({ var: expect.any(Number), es: null });
  });

  it("is published when configured, alike on every replay, and does not flicker with the draws", async () => {
    const settings = { model: "default", horizons: [30, 5], paths: 1000, position: 1e6 };
    const run = async () => eventsIn(await replayed([walk("A", 35)], settings), "forecast");
    const forecasts = await run();
    expect(await run()).toEqual(forecasts);
    const { horizons } = forecasts[0];
    expect(horizons.map(({ bars }) => bars)).toEqual([5, 30]);
    expect(horizons[1].money).toEqual(moneyRisk(1e6, horizons[1].risk, "log"));
    // Fresh draws would move this ratio by about 10% a bar.
    const ratios = forecasts.map((each) => each.horizons[0].risk[2].long.var / each.risk[2].long.var);
    const steps = ratios.slice(1).map((ratio, bar) => Math.abs(ratio / ratios[bar] - 1));
    expect(steps.reduce((sum, step) => sum + step) / steps.length).toBeLessThan(0.03);
  });
});

describe("risk in money", () => {
  const risk = [
    { level: 0.99, long: { var: Math.log(2), es: Math.log(4) }, short: { var: Math.log(3), es: null } },
  ];

  it("of a long position is what a fall leaves short of its value", () => {
    const [loss] = moneyRisk(1000, risk, "log").risk;
    expect(loss.var).toBeCloseTo(500, 9);
    expect(loss.es).toBeCloseTo(750, 9);
  });

  it("of a short position comes from the right tail, and can exceed its value", () => {
    expect(moneyRisk(-1000, risk, "log").risk).toEqual([
      { level: 0.99, var: expect.closeTo(2000, 9), es: null },
    ]);
  });
});
