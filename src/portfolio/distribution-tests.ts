/** Mencía and Sentana's tests of the normal and of Student's t against the generalised hyperbolic. */

import { CholeskyDecomposition, Matrix, solve } from "ml-matrix";
import { dot } from "../numerics/dot.js";
import { chiSquaredSurvival, normalCdf } from "../numerics/test-distributions.js";
import { levelScores, logDensities, radialRule, rescaled, shapeScores } from "./elliptical/radial.js";
import { studentT } from "./elliptical/student-t.js";
import { byDifferences, maximiseLikelihood, type Point } from "./likelihood.js";
import type { Residuals } from "./residuals.js";
import { meanOf, toMatrix } from "./symmetric.js";

/** The t's tail test needs a fourth moment, and has nothing to measure when the t is all but normal. */
const TAIL_TEST_RANGE = [0.01, 0.24] as const;

export interface DistributionTest {
  readonly name: string;
  /** Null where the test does not apply. */
  readonly statistic: number | null;
  readonly pValue: number | null;
  /** What a small p-value says. */
  readonly meaning: string;
}

/** `residuals` must be those of the Gaussian pseudo-likelihood estimates. */
export function normalityTests(residuals: Residuals): DistributionTest[] {
  const { distances, sample } = residuals;
  const size = sample.length;
  const excess = meanOf(
    distances.map((distance) => (distance * (distance - 2 * (size + 2)) + size * (size + 2)) / 4),
  );
  const kurtosis = (2 * distances.length * excess ** 2) / (size * (size + 2));
  const skewness =
    weightedShockStatistic(
      residuals,
      distances.map((distance) => distance - size - 2),
    ) /
    (2 * (size + 2));
  const oneSided = skewness + (excess > 0 ? kurtosis : 0);
  return [
    chiSquared("normal-kurtosis", kurtosis, [1], "the tails are not normal"),
    chiSquared("normal-skewness", skewness, [size], "the shocks are skewed, or their tails heavy"),
    chiSquared("normal-supremum", kurtosis + skewness, [size + 1], "the shocks are not normal"),
    chiSquared(
      "normal-kuhn-tucker",
      oneSided,
      [size, size + 1],
      "the shocks are skewed or heavier-tailed than normal",
    ),
  ];
}

/**
 * The paper evaluates these at the t's joint ML estimates. Here only the shape and the level of Σ are
 * refitted under the t, which is all that the statistics depend on to first order, and the skewness
 * statistic's variance is the one that goes with sample means.
 */
export function studentTests(residuals: Residuals): DistributionTest[] {
  const size = residuals.sample.length;
  const [inverseDegrees, logLevel] = fitShapeAndLevel(residuals.distances, size) as [number, number];
  const distances = rescaled(residuals.distances, logLevel);
  const damping = 1 - 2 * inverseDegrees;
  const weights = distances.map(
    (distance) => (inverseDegrees * (distance - size - 2)) / (damping + inverseDegrees * distance),
  );
  const information = (2 * (size + 2) * inverseDegrees ** 2) / (damping * (1 + (size + 2) * inverseDegrees));
  const skewness =
    weightedShockStatistic(residuals, weights) / (Math.exp(logLevel) * information * (1 + information));
  const tail = tailStatistic(distances, size, inverseDegrees);
  return [
    {
      name: "t-against-symmetric-gh",
      statistic: tail,
      pValue: tail === null ? null : normalCdf(-tail),
      meaning: "the far tails are thinner than Student t's",
    },
    chiSquared("t-skewness", skewness, [size], "the shocks are skewed"),
    chiSquared(
      "t-against-asymmetric-gh",
      tail === null ? null : skewness + Math.max(0, tail) ** 2,
      [size, size + 1],
      "a generalised hyperbolic fits better than Student t",
    ),
  ];
}

/** With the p-value of an equal mixture of chi-squared distributions. */
function chiSquared(
  name: string,
  statistic: number | null,
  degrees: readonly number[],
  meaning: string,
): DistributionTest {
  const pValue =
    statistic === null ? null : meanOf(degrees.map((count) => chiSquaredSurvival(statistic, count)));
  return { name, statistic, pValue, meaning };
}

/** T · m̄ᵀ Σ̄⁻¹ m̄, where m̄ is the mean of each bar's shocks times its weight. */
function weightedShockStatistic(
  { sample, covariance, meanCovariance }: Residuals,
  weights: Float64Array,
): number {
  const means = sample.map(
    (series, asset) => dot(series, weights) / weights.length - covariance.mean[asset]! * meanOf(weights),
  );
  const solved = new CholeskyDecomposition(toMatrix(meanCovariance, sample.length)).solve(
    Matrix.columnVector(means),
  );
  return weights.length * dot(means, solved.getColumn(0));
}

function fitShapeAndLevel(distances: Float64Array, size: number): Point {
  const region = studentT.region(size);
  const box = { lower: [...region.lower, -3], upper: [...region.upper, 3] };
  const terms = ([inverseDegrees, logLevel]: Point): Float64Array =>
    logDensities(studentT, size, [inverseDegrees!], rescaled(distances, logLevel!)).map(
      (term) => term - (size * logLevel!) / 2,
    );
  return maximiseLikelihood(byDifferences(terms, box), box, [[0.1, 0]]).point;
}

/**
 * The second derivative of the likelihood towards the symmetric GH is size − distance, plus a multiple of
 * the level's score. Its residual on the t's own scores is standard normal under the t.
 */
function tailStatistic(distances: Float64Array, size: number, inverseDegrees: number): number | null {
  if (inverseDegrees < TAIL_TEST_RANGE[0] || inverseDegrees > TAIL_TEST_RANGE[1]) return null;
  const shape = [inverseDegrees];
  const scoresAt = (values: Float64Array): Float64Array[] => [
    levelScores(studentT, size, shape, values),
    ...shapeScores(studentT, size)(shape, values),
  ];
  const rule = radialRule(studentT, size, shape);
  const scores = scoresAt(rule.distances);
  const information = new Matrix(
    scores.map((row) => scores.map((column) => rule.expectProduct(row, column))),
  );
  // The distance's mean is `size` times the level, whatever the shape, which gives its covariance with the scores.
  const loadings = solve(information, Matrix.columnVector([size, 0])).getColumn(0);
  const variance =
    size * (size + 2) * studentT.momentRatio(size, shape, 2) - size * size - size * loadings[0]!;
  const residual = size - meanOf(distances) + dot(loadings, scoresAt(distances).map(meanOf));
  return residual * Math.sqrt(distances.length / variance);
}
