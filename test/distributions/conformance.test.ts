import { describe, expect, it } from "vitest";
import { distributionOf } from "../../src/distributions/evaluate.js";
import { expectationUnder } from "../../src/distributions/expectation.js";
import { FAMILIES } from "../../src/distributions/registry.js";
import { LINKS } from "../../src/filter/links.js";
import { lift } from "../../src/numerics/expression.js";
import { seededRandom } from "../../src/numerics/random.js";

const PROBABILITIES = [1e-6, 0.001, 0.01, 0.05, 0.3, 0.49, 0.5, 0.7, 0.95, 0.975, 0.999, 1 - 1e-6];
const SIDES = ["left", "right"];

/** The typical shapes, the light-tailed limit where there is one, and seeded points around them. */
function shapePoints(family) {
  const random = seededRandom(family.name);
  const near = ({ link, start, bounds }) => {
    const reach = link === "tailIndex" ? 0.7 : 1.1;
    const state = LINKS[link].state(start, 0) + reach * (2 * random() - 1);
    const value = LINKS[link].value(lift(state), 0).value;
    return Number(Math.min(Math.max(value, 1.8 * bounds[0]), bounds[1]).toFixed(3));
  };
  const points = [0, 1, 2, 3].map(() => family.shapes.map(near));
  points.push(family.shapes.map(({ start }) => start));
  if (family.shapes.some(({ link }) => link === "tailIndex")) {
    points.push(family.shapes.map(({ link, start }) => (link === "tailIndex" ? 0 : start)));
  }
  return points;
}

/** Every shape on a bound, but no tail index under 1/2: the powers of such quantiles overflow a double. */
const corners = (family) =>
  family.shapes
    .map(({ link, bounds }) => (link === "tailIndex" ? [bounds[0], Math.min(bounds[1], 2)] : bounds))
    .reduce((points, ends) => points.flatMap((point) => ends.map((end) => [...point, end])), [[]]);

const flatten = ({ location, logScale, shapes }, family) =>
  family.support === "positive" ? [logScale, ...shapes] : [location, logScale, ...shapes];

const expectNear = (actual, expected, tolerance, note) =>
  expect(Math.abs(actual - expected), `${note}: ${actual} against ${expected}`).toBeLessThanOrEqual(
    tolerance,
  );

/** One-sided and of second order, so that it also works on a bound. */
const slope = (at, step = 1e-6) => (4 * at(step) - 3 * at(0) - at(2 * step)) / (2 * step);

describe.each([...FAMILIES])("%s", (_, family) => {
  describe.each(shapePoints(family).map((point) => [point]))("at %j", (point) => {
    const distribution = distributionOf(family, point);
    const mean = expectationUnder(family, distribution, 1e-10);

    it("has the mean and mean square that quadrature gives", () => {
      const moments = family.moments([
        ...point,
        ...(family.derived?.(point.map(lift)) ?? []).map(({ value }) => value),
      ]);
      expectNear(
        moments[0],
        mean((z) => z),
        1e-6,
        "mean",
      );
      expectNear(moments[1] / mean((z) => z * z), 1, 1e-5, "mean square");
    });

    it("has a density that integrates to one, and to the distribution function", () => {
      expectNear(
        mean(() => 1),
        1,
        1e-9,
        "total",
      );
      for (const probability of PROBABILITIES) {
        const z = distribution.quantile(probability);
        const expected = mean(() => 1, -Infinity, z);
        expectNear(distribution.cdf(z), expected, 1e-8 * expected, `below ${z}`);
      }
    });

    it("has quantiles that invert the distribution function", () => {
      for (const probability of PROBABILITIES) {
        const tolerance = 1e-7 * Math.min(probability, 1 - probability);
        expectNear(distribution.cdf(distribution.quantile(probability)), probability, tolerance, "cdf");
      }
    });

    it("has an expected shortfall that matches quadrature", () => {
      for (const probability of PROBABILITIES) {
        const z = distribution.quantile(probability);
        const expected =
          probability < 0.5
            ? mean((x) => x, -Infinity, z) / probability
            : mean((x) => x, z, Infinity) / (1 - probability);
        expectNear(
          distribution.tailMean(probability),
          expected,
          1e-7 * Math.abs(expected),
          `at ${probability}`,
        );
      }
    });

    it("has scores that match numerical derivatives", () => {
      for (const z of [0.01, 0.2, 0.8, 0.99].map(distribution.quantile)) {
        const shifted = (index) => (step) =>
          distributionOf(family, point.with(index, point[index] + step)).logDensity(z);
        const expected = {
          location: slope((step) => distribution.logDensity(z - step)),
          logScale: slope((step) => distribution.logDensity(z * Math.exp(-step)) - step),
          shapes: point.map((_, index) => slope(shifted(index))),
        };
        const actual = flatten(distribution.scores(z), family);
        for (const [index, value] of flatten(expected, family).entries()) {
          expectNear(actual[index], value, 1e-6 * Math.max(1, Math.abs(value)), `score ${index} at ${z}`);
        }
      }
    });

    it("has scores of mean zero, whose variance is the information", () => {
      for (const [index, information] of flatten(distribution.information, family).entries()) {
        const score = (z) => flatten(distribution.scores(z), family)[index];
        const variance = mean((z) => score(z) ** 2);
        expectNear(mean(score), 0, 1e-7 * Math.sqrt(variance), `mean of score ${index}`);
        if (information !== null) expectNear(information, variance, 1e-5 * variance, `information ${index}`);
      }
      expect(distribution.information.logScale).not.toBeNull();
    });

    if (family.mean)
      it("has the mean and the mass below zero that it states", () => {
        expectNear(
          distribution.mean,
          mean((z) => z),
          1e-8,
          "mean",
        );
        if (family.massBelowZero) expectNear(distribution.massBelowZero, distribution.cdf(0), 1e-10, "mass");
      });

    it("draws samples that pass a Kolmogorov-Smirnov test at 0.01%", () => {
      const random = seededRandom(String(point));
      const count = 4000;
      const uniforms = Float64Array.from({ length: count }, () =>
        distribution.cdf(distribution.sample(random)),
      );
      const distance = Math.max(
        ...uniforms.sort().map((value, rank) => Math.abs(value - (rank + 0.5) / count)),
      );
      expect(distance * Math.sqrt(count)).toBeLessThan(2.23);
    });

    it("states the tail index at which its density falls", () => {
      for (const side of SIDES) {
        const index = family.tailIndex(side, distribution.shape);
        expect(family.heaviness(side, distribution.shape)).toBeGreaterThanOrEqual(0);
        if (family.support === "positive" && side === "left") {
          expect(index).toBeNull();
          continue;
        }
        const far = side === "left" ? -1e11 : 1e11;
        const measured = distribution.logDensity(far) - distribution.logDensity(far * Math.E) - 1;
        if (index === null) expect(measured).toBeGreaterThan(1e4);
        else expectNear(index, measured, 1e-4 * index, side);
      }
    });
  });

  it("stays finite and ordered at extreme arguments, with every shape on a bound", () => {
    const magnitudes = [1e-12, 1e-3, 1, 40, 800, 1e12];
    const zs =
      family.support === "positive" ? magnitudes : [...magnitudes.map((z) => -z).reverse(), 0, ...magnitudes];
    for (const point of corners(family)) {
      const distribution = distributionOf(family, point);
      const formulas = zs.flatMap((z) => [
        distribution.logDensity(z),
        ...flatten(distribution.scores(z), family),
      ]);
      const masses = zs.map(distribution.cdf);
      const quantiles = PROBABILITIES.map(distribution.quantile);
      const information = flatten(distribution.information, family).filter((value) => value !== null);
      expect(
        [...formulas, ...masses, ...quantiles, ...information].every(Number.isFinite),
        `at ${point}`,
      ).toBe(true);
      expect(masses, `at ${point}`).toEqual(masses.toSorted((a, b) => a - b));
      expect(masses[0] >= 0 && masses.at(-1) <= 1).toBe(true);
      expect(quantiles, `at ${point}`).toEqual(quantiles.toSorted((a, b) => a - b));
      for (const [index, probability] of PROBABILITIES.entries()) {
        const beyond = (distribution.tailMean(probability) - quantiles[index]) * (probability < 0.5 ? -1 : 1);
        expect(beyond, `shortfall at ${probability}, ${point}`).toBeGreaterThanOrEqual(0);
        // A quantile of a positive family can be too small for a double.
        if (quantiles[index] === 0 && family.support === "positive") continue;
        const tolerance = 1e-5 * Math.min(probability, 1 - probability);
        expectNear(distribution.cdf(quantiles[index]), probability, tolerance, `cdf at ${point}`);
      }
    }
  });
});
