import { describe, expect, it } from "vitest";
import { restrictionsOn, restrictionTests } from "../../src/diagnostics/tests/shape-tests.js";
import { fitModel } from "../../src/estimation/fit.js";
import { typicalParameters } from "../../src/filter/create-filter.js";
import { resolveModel } from "../../src/filter/presets.js";
import { draw } from "./monte-carlo.js";

describe("the likelihood ratio against a fat tail", () => {
  const model = resolveModel("gb2");
  const restriction = restrictionsOn(model).find(({ name }) => name === "fat-tails");

  it.each([1, 2, 3, 4, 5, 6, 7, 8])(
    "is that of two separate fits, though the null lies far along a ridge (seed %i)",
    (seed) => {
      const sample = draw({ model, values: typicalParameters(model, 0.007) }, 800, seed);
      const fit = fitModel(model, sample);
      const ratio = 2 * (fit.logLikelihood - fitModel(resolveModel("gen-gamma"), sample).logLikelihood);
      const [, { statistic }] = restrictionTests(restriction, fit, sample);
      expect(Math.abs(statistic - ratio)).toBeLessThan(0.1);
    },
  );
});

describe("the joint test of a peakedness and an infinite tail index", () => {
  const withShapes = (shapes) => resolveModel({ preset: "beta-t-egarch", shapes });
  const [normal, wide] = [withShapes({ tail: "infinite" }), withShapes({ peakedness: "estimated" })];
  const restriction = restrictionsOn(wide, 2).find(({ name }) => name === "peakedness-and-fat-tails");
  const testsOf = (inverseIndex, seed) => {
    const values = { ...typicalParameters(wide, 0.01), peakedness: 2, "tail.inverseIndex": inverseIndex };
    const sample = draw({ model: wide, values }, 2000, seed);
    const fit = fitModel(wide, sample);
    const ratio = 2 * (fit.logLikelihood - fitModel(normal, sample).logLikelihood);
    return { ratio, tests: restrictionTests(restriction, fit, sample) };
  };

  it("has the ratio of two separate fits, and the p-values of two restrictions", () => {
    const { ratio, tests } = testsOf(0.1, 1);
    const [lm, lr] = tests;
    expect(Math.abs(lr.statistic - ratio)).toBeLessThan(0.1);
    expect(Math.log(lm.pValue)).toBeCloseTo(-lm.statistic / 2, 6);
    expect(lm.pValue).toBeLessThan(1e-4);
    expect(lr.pValue / Math.exp(-lr.statistic / 2)).toBeGreaterThan(0.5);
    expect(lr.pValue / Math.exp(-lr.statistic / 2)).toBeLessThan(0.65);
  });

  it("seldom rejects a true normal", () => {
    const runs = [1, 2, 3, 4, 5, 6, 7, 8].map((seed) => testsOf(0, seed).tests);
    // A right test rejects three or more of eight at 5% about once in 170.
    for (const method of [0, 1])
      expect(runs.filter((tests) => tests[method].pValue < 0.05).length).toBeLessThan(3);
  });
});
