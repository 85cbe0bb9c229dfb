/**
 * The over-identified sequential GMM of Amengual, Fiorentini and Sentana's section 3.2, with the optimal
 * weights of their proposition 6. The moments are powers of (distance − size) / (distance + size), two more
 * than there are parameters. They are bounded, where a power of the distance itself soon has no variance.
 */
import { inverse, Matrix } from "ml-matrix";
import { maximise } from "../../numerics/maximise.js";
import { combine } from "../influence.js";
import { derivatives, type Point } from "../likelihood.js";
import { meanOf } from "../symmetric.js";
import type { EllipticalFamily, EllipticalShape } from "./family.js";
import { byLogDistance, type DistanceFunction, radialRule } from "./radial.js";

export const EXTRA_MOMENTS = 2;
/** Over the size. Keeps the weights finite for a t without a fourth moment. */
const FURTHEST = 1e6;

export interface GmmSolution {
  /** In the family's region. */
  readonly point: Point;
  readonly converged: boolean;
  /** The combinations of the moments that the estimate sets to zero. */
  readonly statistic: DistanceFunction;
  /** Hansen's J: chi-squared with `EXTRA_MOMENTS` degrees of freedom if the family is right. */
  readonly misfit: number;
}

/** The weights are those of the family itself at `first`, a consistent estimate. */
export function solveGmm(
  family: EllipticalFamily,
  size: number,
  distances: Float64Array,
  first: Point,
): GmmSolution {
  const region = family.region(size);
  const orders = Array.from({ length: first.length + EXTRA_MOMENTS }, (_, index) => index + 2);
  const powers = (values: Float64Array): Float64Array[] =>
    orders.map((order) => values.map((distance) => ((distance - size) / (distance + size)) ** order));
  const rule = radialRule(family, size, region.toShape(first));
  const ones = rule.distances.map(() => 1);
  const atNodes = powers(rule.distances);
  const expected = (shape: EllipticalShape): Float64Array => {
    const { expectProduct } = radialRule(family, size, shape);
    return Float64Array.from(atNodes, (power) => expectProduct(power, ones));
  };

  // Each moment less what the first stage's error in the level of Σ adds to it.
  const pulls = byLogDistance((_, values) => powers(values), [], rule.distances).map((slope) =>
    rule.expectProduct(slope, ones),
  );
  const moments: DistanceFunction = (shape, values) => {
    const means = expected(shape);
    return powers(values).map((power, i) =>
      power.map((value, t) => value - means[i]! - pulls[i]! * (Math.min(values[t]! / size, FURTHEST) - 1)),
    );
  };
  const underFirst = moments(region.toShape(first), rule.distances);
  const weights = inverse(
    new Matrix(underFirst.map((row) => underFirst.map((column) => rule.expectProduct(row, column)))),
  );

  const atFirst = expected(region.toShape(first));
  const observed = moments(region.toShape(first), distances).map((series, i) => meanOf(series) + atFirst[i]!);
  const expectedAt = (point: Point): Float64Array => expected(region.toShape(point));
  const slopesAt = (point: Point): Matrix => new Matrix(derivatives(expectedAt, point, region));
  let [latest, gaps] = [first, Matrix.columnVector(observed)];
  const objective = {
    value(point: Point): number {
      [latest, gaps] = [point, Matrix.columnVector(expectedAt(point).map((mean, i) => observed[i]! - mean))];
      return (-distances.length * gaps.dot(weights.mmul(gaps))) / 2;
    },
    gradient: () => slopesAt(latest).mmul(weights).mmul(gaps).mul(distances.length).getColumn(0),
    curvature() {
      const slopes = slopesAt(latest);
      return slopes.mmul(weights).mmul(slopes.transpose()).mul(distances.length);
    },
  };
  if (first.length === 0)
    return { point: first, converged: true, statistic: () => [], misfit: -2 * objective.value(first) };
  const bounds = region.lower.map((lower, i) => [lower, region.upper[i]!] as const);
  const { point, value, converged } = maximise(objective, first, {
    bounds,
    tolerance: 1e-6,
    maxIterations: 100,
  });
  const combinations = new Matrix(derivatives(expected, region.toShape(point))).mmul(weights).to2DArray();
  const statistic: DistanceFunction = (shape, values) => {
    const series = moments(shape, values);
    return combinations.map((weights) => combine(series, weights));
  };
  return { point, converged, statistic, misfit: -2 * value };
}
