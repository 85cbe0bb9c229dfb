import { afterEach, describe, expect, it } from "vitest";
import { seededRandom } from "../../src/numerics/random.js";
import { ShapeProblem } from "../../src/portfolio/elliptical/estimators.js";
import { ELLIPTICAL } from "../../src/portfolio/elliptical/families.js";
import { levelScores, radialRule, shapeScores } from "../../src/portfolio/elliptical/radial.js";
import { evaluateTail, studentTailTest } from "../../src/portfolio/elliptical/student-tail-test.js";
import { HYPERBOLIC, hyperbolicLogDensity } from "../../src/portfolio/hyperbolic/mixing.js";
import { meanOf, packedIndex } from "../../src/portfolio/symmetric.js";
import { innovations } from "./simulate.js";
import { resultsOf } from "./size-and-power.js";

// These tests never wait, so the runner needs a turn between them to hear from its parent.
afterEach(() => new Promise(setImmediate));

const t = ELLIPTICAL["student-t"];
const distancesOf = (draw, size, bars, seed) => {
  const random = seededRandom(seed);
  return Float64Array.from({ length: bars }, () => Math.hypot(...draw(random, size)) ** 2);
};

function expectUniform(pValues, name) {
  const gaps = pValues
    .toSorted((a, b) => a - b)
    .map((p, rank) => Math.abs(p - (rank + 0.5) / pValues.length));
  // Kolmogorov's bound at one in a thousand.
  expect(Math.max(...gaps), name).toBeLessThan(1.95 / Math.sqrt(pValues.length));
}

describe("the test of the t's tails", () => {
  it.each([
    [3, 0.1],
    [26, 0.16],
  ])(
    "is the hyperbolic density's own second derivative, less its regression on the t's scores: %i, %f",
    (size, eta) => {
      const rule = radialRule(t, size, [eta]);
      const sample = distancesOf(innovations["student-t"](eta), size, 200, "formula");
      const [near, further] = [0.002, 0.004].map((concentration) =>
        hyperbolicLogDensity(size, HYPERBOLIC.gh.mixing([-0.5 / eta, concentration])),
      );
      // Further out, the expansion in the concentration does not hold, and the t has next to no weight.
      const towards = (value) => further(Math.min(value, 1e6), 0, 0) - near(Math.min(value, 1e6), 0, 0);
      const seriesAt = (values) => [
        values.map(towards),
        levelScores(t, size, [eta], values),
        ...shapeScores(t, size)([eta], values),
      ];
      const [atNodes, inSample] = [seriesAt(rule.distances), seriesAt(sample)];
      for (const [target, regressor] of [
        [1, 2],
        [0, 2],
        [0, 1],
      ]) {
        const [y, x] = [atNodes[target], atNodes[regressor]];
        const slope = rule.expectProduct(y, x) / rule.expectProduct(x, x);
        for (const series of [atNodes, inSample])
          series[target] = series[target].map((value, i) => value - slope * series[regressor][i]);
      }
      const expected = meanOf(inSample[0]) * Math.sqrt(200 / rule.expectProduct(atNodes[0], atNodes[0]));
      expect(evaluateTail(sample, size, eta).statistic / expected).toBeCloseTo(1, 1.5);
    },
  );

  it("keeps its size at 6 degrees of freedom, where its normal limit hardly ever rejects", () => {
    const results = Array.from({ length: 200 }, (_, run) => {
      const distances = distancesOf(innovations["student-t"](1 / 6), 5, 250, run);
      let [scaled, eta] = [distances, 1 / 6];
      for (let step = 0; step < 4; step++) {
        const { byLogLevel, byInverseDegrees } = evaluateTail(scaled, 5, eta);
        [scaled, eta] = [scaled.map((value) => value / Math.exp(byLogLevel)), eta + byInverseDegrees];
      }
      return studentTailTest(scaled, 5, eta);
    }).filter(Boolean);
    expect(results.length).toBeGreaterThan(190);
    expectUniform(results.map(({ pValue }) => pValue));
    expect(results.filter(({ pValue }) => pValue < 0.05).length).toBeGreaterThan(3);
    expect(results.filter(({ statistic }) => statistic > 1.645).length).toBeLessThan(3);
  });
});

describe("over-identified GMM", () => {
  it.each([
    ["student-t", [0.1], 0.007],
    ["student-t", [0.3], 0.02],
    ["kotz", [-0.15], 0.004],
    ["normal-mixture", [0.05, 0.25], 0.02],
    ["polynomial", [35 / 12, -1], 0.2],
  ])("recovers %s at %j", (family, truth, largestError) => {
    const distances = distancesOf(innovations[family](...truth), 5, 10_000, "gmm");
    const { estimates, shape, converged } = new ShapeProblem(ELLIPTICAL[family], 5, distances).estimate(
      "gmm",
    );
    expect(converged).toBe(true);
    for (const [i, value] of truth.entries()) {
      const error = Math.sqrt(shape[packedIndex(i, i)]);
      expect(error).toBeLessThan(largestError);
      expect(Math.abs(estimates[i] - value)).toBeLessThan(3.5 * error);
    }
  });
});

describe("the Monte Carlo experiments, in short", () => {
  it.each([
    ["joint, size, t(10)", 16, 400],
    ["sequential, size, kotz", 60, 600],
  ])("%s gives uniform p-values", (name, runs, bars) => {
    for (const [test, found] of resultsOf(name, bars, runs)) {
      expect(found.length, test).toBeGreaterThan(runs - 2);
      expectUniform(
        found.map(({ pValue }) => pValue),
        test,
      );
    }
  });

  it.each([
    ["joint, power, asymmetric t(10)", ["t-skewness", "t-against-asymmetric-gh", "t-against-gh-lr"]],
    ["joint, power, normal-gamma", ["t-against-symmetric-gh", "t-against-gh-lr"]],
    ["joint, power, t(30)", ["normal-against-t-lr", "normal-against-gh-lr"]],
    ["sequential, power, t fitted to kotz", ["overidentification"]],
  ])("%s rejects", (name, tests) => {
    const results = resultsOf(name, 2000, 1);
    for (const test of tests) expect(results.get(test)[0].pValue, test).toBeLessThan(0.01);
  });
});
