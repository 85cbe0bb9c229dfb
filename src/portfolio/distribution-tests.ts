/** The tests of the innovations' distribution: Mencía and Sentana's, and the one that comes with GMM. */

import { CholeskyDecomposition, Matrix } from "ml-matrix";
import { dot } from "../numerics/dot.js";
import { chiSquaredSurvival } from "../numerics/test-distributions.js";
import { type EllipticalName, type FamilyName, isHyperbolic } from "./choices.js";
import { ShapeProblem } from "./elliptical/estimators.js";
import { ELLIPTICAL } from "./elliptical/families.js";
import { EXTRA_MOMENTS } from "./elliptical/gmm.js";
import { logDensities, rescaled } from "./elliptical/radial.js";
import { studentT } from "./elliptical/student-t.js";
import { studentTailTest } from "./elliptical/student-tail-test.js";
import type { PortfolioFit } from "./fit.js";
import type { JointFit } from "./joint/joint-fit.js";
import type { JointFits } from "./joint/joint-fits.js";
import { byDifferences, maximiseLikelihood, type Point } from "./likelihood.js";
import type { Residuals } from "./residuals.js";
import { meanOf, toMatrix } from "./symmetric.js";

const HYPERBOLIC_IS_BETTER = "a generalised hyperbolic fits better than Student t";

export interface DistributionTest {
  readonly name: string;
  /** Null where the test does not apply. */
  readonly statistic: number | null;
  readonly pValue: number | null;
  /** What a small p-value says. */
  readonly meaning: string;
}

/** Under joint ML, the t's tests are at its joint estimates, and likelihood ratios are added. */
export function distributionTests({ residuals, joint, model }: PortfolioFit): DistributionTest[] {
  return [
    ...normalityTests(residuals),
    ...(joint ? jointStudentTests(joint.under("student-t")) : studentTests(residuals)),
    ...(joint ? likelihoodRatioTests(joint) : []),
    ...(isHyperbolic(model.innovations) ? [] : [overidentificationTest(model.innovations, residuals)]),
  ];
}

/** `residuals` must be those of the Gaussian pseudo-likelihood estimates. */
export function normalityTests(residuals: Residuals): DistributionTest[] {
  const { distances, sample } = residuals;
  const size = sample.length;
  const excess = meanOf(
    distances.map((distance) => (distance * (distance - 2 * (size + 2)) + size * (size + 2)) / 4),
  );
  const kurtosis = (2 * distances.length * excess ** 2) / (size * (size + 2));
  const weights = distances.map((distance) => distance - size - 2);
  const skewness = weightedShockStatistic(residuals, weights, residuals.meanCovariance) / (2 * (size + 2));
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
 * Without the t's joint estimates: only the shape and the level of Σ are refitted under the t, which is all
 * that the statistics depend on to first order. The skewness statistic's variance goes with sample means.
 */
export function studentTests(residuals: Residuals): DistributionTest[] {
  const size = residuals.sample.length;
  const [inverseDegrees, logLevel] = fitShapeAndLevel(residuals.distances, size) as [number, number];
  const distances = rescaled(residuals.distances, logLevel);
  const information = skewInformation(size, inverseDegrees);
  const variance = residuals.meanCovariance.map(
    (entry) => entry * Math.exp(logLevel) * information * (1 + information),
  );
  // Whatever estimated the mean, this is the score at the sample's.
  const shifts = residuals.sample.map(
    (series, asset) => information * (residuals.covariance.mean[asset]! - meanOf(series)),
  );
  return testsOfStudent({ ...residuals, distances }, inverseDegrees, variance, shifts);
}

/** Proposition 9, in which the estimation of the means takes from the variance of the skew's score. */
export function jointStudentTests(fit: JointFit): DistributionTest[] {
  const { residuals } = fit;
  const size = residuals.sample.length;
  const inverseDegrees = fit.shapePoint[0]!;
  const information = skewInformation(size, inverseDegrees);
  const ofMeans = fit.meanInverseInformation();
  const variance = residuals.meanCovariance.map(
    (entry, cell) => information * (entry - information * ofMeans[cell]!),
  );
  const tests = testsOfStudent(residuals, inverseDegrees, variance);
  return fit.converged ? tests : tests.map((test) => ({ ...test, statistic: null, pValue: null }));
}

/** Each null lies on the edge of its alternative in one parameter, hence the mixtures. */
export function likelihoodRatioTests(fits: JointFits): DistributionTest[] {
  const size = fits.first.sample.length;
  const ratio = (narrow: FamilyName, wide: FamilyName): number | null => {
    const [first, second] = [fits.under(narrow), fits.under(wide)];
    return first.converged && second.converged
      ? Math.max(0, 2 * (second.logLikelihood - first.logLikelihood))
      : null;
  };
  const mixed = [size, size + 1];
  return [
    chiSquared(
      "normal-against-t-lr",
      ratio("normal", "student-t"),
      [0, 1],
      "Student t fits better than the normal",
    ),
    chiSquared(
      "normal-against-gh-lr",
      ratio("normal", "gh"),
      mixed,
      "a generalised hyperbolic fits better than the normal",
    ),
    chiSquared("t-against-gh-lr", ratio("student-t", "gh"), mixed, HYPERBOLIC_IS_BETTER),
  ];
}

/** Hansen's J. `residuals` must be those of the Gaussian pseudo-likelihood estimates. */
export function overidentificationTest(
  family: EllipticalName,
  { sample, distances }: Residuals,
): DistributionTest {
  const { misfit, converged } = new ShapeProblem(ELLIPTICAL[family], sample.length, distances).gmm();
  const meaning = `the shocks' sizes do not follow the ${family} family`;
  return chiSquared("overidentification", converged ? misfit : null, [EXTRA_MOMENTS], meaning);
}

/** `variance` is that of the skew's score, packed. */
function testsOfStudent(
  residuals: Residuals,
  inverseDegrees: number,
  variance: Float64Array,
  shifts?: readonly number[],
): DistributionTest[] {
  const { distances, sample } = residuals;
  const size = sample.length;
  const weights = distances.map(
    (distance) => (inverseDegrees * (distance - size - 2)) / (1 + inverseDegrees * (distance - 2)),
  );
  const skewness = weightedShockStatistic(residuals, weights, variance, shifts);
  const tail = studentTailTest(distances, size, inverseDegrees);
  return [
    {
      name: "t-against-symmetric-gh",
      statistic: tail?.statistic ?? null,
      pValue: tail?.pValue ?? null,
      meaning: "the far tails are thinner than Student t's",
    },
    chiSquared("t-skewness", skewness, [size], "the shocks are skewed"),
    chiSquared(
      "t-against-asymmetric-gh",
      tail && skewness + Math.max(0, tail.deviate) ** 2,
      [size, size + 1],
      HYPERBOLIC_IS_BETTER,
    ),
  ];
}

/** The information of the skew under the t, over Σ (proposition 4). */
function skewInformation(size: number, inverseDegrees: number): number {
  return (
    (2 * (size + 2) * inverseDegrees ** 2) / ((1 - 2 * inverseDegrees) * (1 + (size + 2) * inverseDegrees))
  );
}

/** With the p-value of an equal mixture of chi-squared distributions. */
function chiSquared(
  name: string,
  statistic: number | null,
  degrees: readonly number[],
  meaning: string,
): DistributionTest {
  if (statistic === null || !Number.isFinite(statistic))
    return { name, statistic: null, pValue: null, meaning };
  const survival = (count: number): number =>
    count === 0 ? Number(statistic === 0) : chiSquaredSurvival(statistic, count);
  return { name, statistic, pValue: meanOf(degrees.map(survival)), meaning };
}

/** T · m̄ᵀ V⁻¹ m̄, where m̄ is the mean of each bar's shocks times its weight. NaN unless V is positive definite. */
function weightedShockStatistic(
  { sample, covariance }: Residuals,
  weights: Float64Array,
  variance: Float64Array,
  shifts: readonly number[] = [],
): number {
  const means = sample.map(
    (series, asset) =>
      dot(series, weights) / weights.length -
      covariance.mean[asset]! * meanOf(weights) -
      (shifts[asset] ?? 0),
  );
  const factors = new CholeskyDecomposition(toMatrix(variance, sample.length));
  if (!factors.isPositiveDefinite()) return Number.NaN;
  return weights.length * dot(means, factors.solve(Matrix.columnVector(means)).getColumn(0));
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
