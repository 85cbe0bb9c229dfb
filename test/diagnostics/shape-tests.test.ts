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
