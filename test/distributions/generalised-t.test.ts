import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { distributionOf } from "../../src/distributions/evaluate.js";
import { generalisedT } from "../../src/distributions/generalised-t.js";
import { halfQuantile, halfTailMean } from "../../src/distributions/half-generalised-t.js";
import { HALF_QUANTILES, HALF_TAIL_MEANS } from "../../src/distributions/student-table.js";
import { seededRandom } from "../../src/numerics/random.js";
import { relativeError } from "../filter/examples.js";

const fixtures = JSON.parse(readFileSync(new URL("../fixtures/generalised-t.json", import.meta.url), "utf8"));

describe("the generalised t", () => {
  it.each(fixtures.cases)(
    "agrees with mpmath to 1e-9 at the shapes $shape",
    ({ shape, mean, points, tails }) => {
      const distribution = distributionOf(generalisedT, shape);
      expect(distribution.mean).toBeCloseTo(mean, 10);
      for (const { z, logDensity, cdf } of points) {
        expect(relativeError(distribution.logDensity(z), logDensity), `log density at ${z}`).toBeLessThan(
          1e-9,
        );
        expect(relativeError(distribution.cdf(z), cdf), `cdf at ${z}`).toBeLessThan(1e-9);
      }
      for (const { probability, quantile, tailMean } of tails) {
        expect(
          relativeError(distribution.quantile(probability), quantile),
          `quantile ${probability}`,
        ).toBeLessThan(1e-9);
        expect(
          relativeError(distribution.tailMean(probability), tailMean),
          `tail mean ${probability}`,
        ).toBeLessThan(1e-9);
      }
    },
  );

  it.each(fixtures.student)(
    "loses no digits in the tail's score and information at a tail index of $tailIndex",
    ({ tailIndex, scoreAtZero, information }) => {
      const inverse = 1 / tailIndex;
      const distribution = distributionOf(generalisedT, [inverse, inverse, 2, 2, 0.5]);
      const [left, right] = distribution.scores(0).shapes;
      const oneSide = information / 2 + scoreAtZero ** 2 / 4;
      expect(relativeError(-inverse * (left + right), scoreAtZero)).toBeLessThan(1e-9);
      expect(relativeError(inverse ** 2 * distribution.information.shapes[0], oneSide)).toBeLessThan(1e-9);
    },
  );

  it("has finite quantiles at a tail index of 0.1, though their power of 8 is beyond a double", () => {
    const distribution = distributionOf(generalisedT, [10, 10, 8, 8, 0.5]);
    for (const probability of [1e-6, 0.01, 0.3, 0.99])
      expect(relativeError(distribution.cdf(distribution.quantile(probability)), probability)).toBeLessThan(
        1e-9,
      );
    // That far out, a probability ten times smaller is 10^(1/0.1) times further.
    expect(relativeError(distribution.quantile(1e-6) / distribution.quantile(1e-5), 1e10)).toBeLessThan(1e-9);
  });

  it("has no tail mean on a side whose tail index is 1 or less, and no tail index on a light side", () => {
    const distribution = distributionOf(generalisedT, [1, 0, 2, 2, 0.5]);
    expect(distribution.tailMean(0.01)).toBe(-Infinity);
    expect(Number.isFinite(distribution.tailMean(0.55))).toBe(true);
    expect(["left", "right"].map((side) => generalisedT.tailIndex(side, distribution.shape))).toEqual([
      1,
      null,
    ]);
  });

  it("reads Student t quantiles and tail means from its table to 1e-9, up to the table's edges", () => {
    const random = seededRandom("table");
    const inside = Array.from({ length: 120 }, () => [2 ** (-1 - 14 * random() ** 2), 0.507 * random() ** 2]);
    for (const [survival, inverse] of [
      ...inside,
      [2 ** -15, 0.5],
      [0.5 - 1e-16, 0],
      [0.25, 1 / 128],
      [0.5, 0.6],
    ]) {
      expect(
        relativeError(HALF_QUANTILES.at(survival, inverse, 2), halfQuantile(survival, inverse, 2)),
      ).toBeLessThan(1e-9);
      expect(
        relativeError(HALF_TAIL_MEANS.at(survival, inverse, 2), halfTailMean(survival, inverse, 2)),
      ).toBeLessThan(1e-9);
    }
  });
});
