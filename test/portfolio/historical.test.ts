import { describe, expect, it } from "vitest";
import { seededRandom } from "../../src/numerics/random.js";
import { createCovarianceFilter } from "../../src/portfolio/covariance/models.js";
import {
  distressQuantile,
  empiricalQuantile,
  standardisedPast,
  symmetricQuantile,
} from "../../src/portfolio/historical.js";
import { innovations } from "./simulate.js";

const draw = innovations["student-t"](0.1);

describe("the quantile that imposes symmetry", () => {
  it("counts gains as losses, at twice the probability", () => {
    const gains = Float64Array.from({ length: 99 }, (_, index) => (index % 2 ? -1 : 1) * (index + 1)).sort();
    expect(symmetricQuantile(gains, 0.05)).toBeCloseTo(-90, 12);
    expect(symmetricQuantile(gains, 0.01)).toBeNull();
    expect(symmetricQuantile(gains, 0.499)).toBe(-1);
  });

  it("has the paper's share of the plain quantile's variance", () => {
    const random = seededRandom("symmetric");
    const errors = [0, 0];
    for (let run = 0; run < 500; run++) {
      const gains = Float64Array.from({ length: 400 }, () => draw(random, 1)[0]).sort();
      for (const [i, quantile] of [symmetricQuantile, empiricalQuantile].entries())
        errors[i] += (quantile(gains, 0.05) + 1.621115) ** 2;
    }
    expect(Math.abs(errors[0] / errors[1] - (1 - 2 * 0.05) / (2 * (1 - 0.05)))).toBeLessThan(0.1);
  });
});

describe("the historical CoVaR", () => {
  // A market and an asset with a correlation of 0.6, under a covariance that stands still.
  const parameters = {
    kind: "factor",
    mean: Float64Array.of(0.1, 0),
    market: 0,
    variance: { constant: 4, reaction: 0, memory: 0, start: 4 },
    betas: Float64Array.of(1, 0.3),
    specificVariances: Float64Array.of(0, 0.64),
  };
  const random = seededRandom("distress");
  const shocks = Array.from({ length: 100_000 }, () => draw(random, 2));
  const sample = [
    Float64Array.from(shocks, ([market]) => 0.1 + 2 * market),
    Float64Array.from(shocks, ([market, own]) => 0.6 * market + 0.8 * own),
  ];
  const distressOf = (...weights) =>
    standardisedPast(createCovarianceFilter(parameters), sample, Float64Array.from(weights), 0).pairs.slice(
      0,
      5000,
    );

  it("is the t's known CoVaR once today's correlation is zero, whatever it was", () => {
    expect(Math.abs(distressQuantile(distressOf(0, 3), 0, 0.05) + 1.941187)).toBeLessThan(0.12);
  });

  it("is the plain quantile over the market's worst bars at the correlation that held", () => {
    const worst = shocks.toSorted(([a], [b]) => a - b).slice(0, 5000);
    const gains = Float64Array.from(worst, ([market, own]) => 0.6 * market + 0.8 * own).sort();
    expect(distressQuantile(distressOf(0, 3), 0.6, 0.05)).toBeCloseTo(empiricalQuantile(gains, 0.05), 10);
  });

  it("is the market's own deeper quantile for a portfolio that is the market", () => {
    const market = Float64Array.from(shocks, ([value]) => value).sort();
    expect(distressQuantile(distressOf(2, 0), 1, 0.05)).toBeCloseTo(empiricalQuantile(market, 0.0025), 2);
  });
});
