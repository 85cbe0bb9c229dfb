import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { evaluate } from "../../src/backtest/statistics/evaluate.js";
import { walkEwma, walkGarch } from "../../src/backtest/statistics/rivals.js";
import { trafficLight } from "../../src/diagnostics/traffic-light.js";

const fixture = JSON.parse(readFileSync(new URL("../fixtures/backtest.json", import.meta.url), "utf8"));

function forecastsOf({ scales, unitRisk, logDensities }) {
  const levels = fixture.levels.map((level, index) => {
    const [valueAtRisk, shortfall] = unitRisk[index].map((unit) => scales.map((scale) => scale * unit));
    return { level, long: { valueAtRisk, shortfall }, short: { valueAtRisk, shortfall } };
  });
  return { levels, logDensities };
}

const evaluateCase = ({ observations, probabilities, model, rival }) =>
  evaluate(
    { observations, probabilities, forecasts: forecastsOf(model) },
    new Map([["rival", forecastsOf(rival)]]),
  );

/** Every leaf of `expected`, to a relative tolerance. */
function expectNear(actual, expected, tolerance, path = "") {
  if (typeof expected === "number") {
    expect(actual, path).toBeTypeOf("number");
    expect(Math.abs(actual - expected), path).toBeLessThanOrEqual(tolerance * Math.abs(expected));
  } else if (expected === null || typeof expected === "string") expect(actual, path).toBe(expected);
  else
    for (const key of Object.keys(expected))
      expectNear(actual[key], expected[key], tolerance, `${path}.${key}`);
}

describe("backtest statistics", () => {
  it.each(fixture.cases)("match SciPy and statsmodels for $name", (sample) => {
    expectNear(evaluateCase(sample), sample.expected, 1e-8);
  });

  it("give the same simulated p-values every time", () => {
    expect(evaluateCase(fixture.cases[0])).toEqual(evaluateCase(fixture.cases[0]));
  });

  it("give no joint loss, and no comparison of it, when a tail has no mean", () => {
    const sample = structuredClone(fixture.cases[0]);
    sample.model.unitRisk[1][1] = Number.NaN;
    const { scores, rivals } = evaluateCase(sample);
    expect(scores.jointLoss).toBeNull();
    expect(rivals[0].dieboldMariano.jointLoss).toEqual({ statistic: null, pValue: null });
    expect(scores.quantileLoss).toBeCloseTo(sample.expected.scores.quantileLoss, 12);
  });

  it("reject, with finite figures, a VaR that is breached on every one of 5,000 bars", () => {
    const every = (value) => new Array(5000).fill(value);
    const model = { ...fixture.cases[0].model, scales: every(0.001), logDensities: every(-9) };
    const { levels } = evaluateCase({
      observations: every(-1),
      probabilities: every(0),
      model,
      rival: model,
    });
    expect(levels[1].long.tests.coverage.statistic).toBeCloseTo(-2 * 5000 * Math.log(0.01), 6);
    expect(levels[1].long.tests.coverage.pValue).toBe(1 / 2000);
    expect(levels[1].long.trafficLight).toMatchObject({ light: "red", redShare: 1 });
  });
});

describe("the traffic light", () => {
  it("has the Basel Committee's zones for 250 days at 99%", () => {
    const lights = [0, 4, 5, 9, 10, 250].map((breaches) => trafficLight(breaches, 250, 0.99));
    expect(lights).toEqual(["green", "green", "amber", "amber", "red", "red"]);
  });

  it("is green before any breach, however short the history", () => {
    expect([0, 1, 2].map((bars) => trafficLight(0, bars, 0.9999))).toEqual(["green", "green", "green"]);
  });
});

describe("the rivals", () => {
  const { returns, start, garch, ewma } = fixture.rivals;
  const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);
  const walk = { returns, scored: range(start, returns.length), levels: [0.99], window: 3000, every: 250 };
  const longSide = ({ levels, logDensities }) => ({ ...levels[0].long, logDensities });

  it("GARCH-t matches the fit and forecasts of the arch package", () => {
    expectNear(longSide(walkGarch(walk)), garch, 2e-3);
  });

  it("EWMA matches pandas", () => {
    expectNear(longSide(walkEwma(walk)), ewma, 1e-10);
  });

  it.each([walkGarch, walkEwma])("see nothing of the bar that they forecast, or of later ones", (rival) => {
    const early = { ...walk, scored: range(200, 700), every: 100 };
    const crashed = returns.map((value, bar) => (bar >= 500 ? -0.2 : value));
    const [calm, shaken] = [returns, crashed].map(
      (each) => longSide(rival({ ...early, returns: each })).valueAtRisk,
    );
    expect(shaken.slice(0, 301)).toEqual(calm.slice(0, 301));
    expect(shaken[301]).toBeGreaterThan(2 * calm[301]);
  });

  it.each([walkGarch, walkEwma])("keep a positive VaR through a long run of unchanged prices", (rival) => {
    const still = [...returns.slice(0, 300), ...new Array(15_000).fill(0), 0.01];
    const { levels, logDensities } = rival({
      ...walk,
      returns: still,
      scored: range(300, still.length),
      every: 5000,
    });
    expect(levels[0].short.valueAtRisk.every((loss) => loss > 0)).toBe(true);
    expect(logDensities.every(Number.isFinite)).toBe(true);
  });
});
