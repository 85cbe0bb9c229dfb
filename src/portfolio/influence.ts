import { type Matrix, SingularValueDecomposition } from "ml-matrix";
import { meanOf, meanProducts } from "./symmetric.js";

/** Directions with less information than this, against the best, count as unidentified. */
const IDENTIFIED = 1e-9;

/**
 * Each observation's pull on each estimate: information⁻¹ · scores. An estimate's error is the mean of
 * its series. A direction that the data do not identify gets no pull, since it moves no forecast either.
 */
export function influenceOf(information: Matrix, scores: readonly Float64Array[]): Float64Array[] {
  return pseudoInverse(information)
    .to2DArray()
    .map((weights) => combine(scores, weights));
}

/** The sum of the leading series, each times its weight. */
export function combine(series: readonly Float64Array[], weights: readonly number[]): Float64Array {
  const sum = new Float64Array(series[0]!.length);
  for (const [index, weight] of weights.entries()) {
    const terms = series[index]!;
    for (let bar = 0; bar < sum.length; bar++) sum[bar]! += weight * terms[bar]!;
  }
  return sum;
}

/** The estimates' covariance, packed. Single precision keeps a large portfolio's within one stored record. */
export function errorCovariance(influences: readonly Float64Array[]): Float32Array {
  return Float32Array.from(meanProducts(influences), (product) => product / influences[0]!.length);
}

export function centred(series: Float64Array): Float64Array {
  const mean = meanOf(series);
  return series.map((value) => value - mean);
}

/** Of the matrix with its diagonal scaled to ±1, so that the parameters' units do not decide the rank. */
export function pseudoInverse(matrix: Matrix): Matrix {
  // The decomposition would never finish.
  if (!Number.isFinite(matrix.norm())) return matrix.clone().fill(Number.NaN);
  const scales = matrix.diag().map((entry) => (entry === 0 ? 0 : 1 / Math.sqrt(Math.abs(entry))));
  const rescale = (other: Matrix): Matrix => other.clone().mulRowVector(scales).mulColumnVector(scales);
  const { leftSingularVectors, rightSingularVectors, diagonal } = new SingularValueDecomposition(
    rescale(matrix),
  );
  const reciprocals = diagonal.map((value) => (value > IDENTIFIED * diagonal[0]! ? 1 / value : 0));
  return rescale(rightSingularVectors.mulRowVector(reciprocals).mmul(leftSingularVectors.transpose()));
}
