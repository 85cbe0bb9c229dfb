import { describe, expect, it } from "vitest";
import { distributionOf } from "../../src/distributions/evaluate.js";
import { FAMILIES } from "../../src/distributions/registry.js";
import reference from "../fixtures/family-quantiles.json";

const at = (name, shapes) => distributionOf(FAMILIES.get(name), shapes);

describe("the families beside the generalised t", () => {
  it.each(reference.cases)("%s has SciPy's quantiles", (name, shapes, expected) => {
    for (const [index, probability] of reference.probabilities.entries()) {
      expect(at(name, shapes).quantile(probability) / expected[index]).toBeCloseTo(1, 6);
    }
  });

  it("GB2 meets the generalised gamma without a jump", () => {
    const limit = at("generalised-gamma", [1.3, 2.5]);
    for (const inverseIndex of [0, 0.9e-8, 1.1e-8, 1e-7]) {
      const near = at("gb2", [1.3, 2.5, inverseIndex]);
      expect(near.logDensity(2)).toBeCloseTo(limit.logDensity(2), 5);
      expect(near.quantile(0.99)).toBeCloseTo(limit.quantile(0.99), 5);
      expect(near.tailMean(0.99)).toBeCloseTo(limit.tailMean(0.99), 5);
    }
  });

  it("GB2 with a tail index of one has a lower shortfall but no upper one", () => {
    // Here the density is 1 / (1 + z)², so the 20% quantile is 1/4.
    const logLogistic = at("gb2", [1, 1, 1]);
    expect(logLogistic.tailMean(0.2)).toBeCloseTo((Math.log(1.25) - 0.2) / 0.2, 7);
    expect(logLogistic.tailMean(0.99)).toBe(Infinity);
  });

  it.each([
    ["egb2", [0.6, 1.7]],
    ["nig", [1.5, -0.2]],
  ])("%s measures heaviness as the length over which its far tail falls by e", (name, shapes) => {
    const { logDensity, shape } = at(name, shapes);
    expect(
      FAMILIES.get(name).heaviness("left", shape) * (logDensity(-1e6) - logDensity(-1e6 - 1)),
    ).toBeCloseTo(1, 4);
    expect(
      FAMILIES.get(name).heaviness("right", shape) * (logDensity(1e6) - logDensity(1e6 + 1)),
    ).toBeCloseTo(1, 4);
  });
});
