import { type Matrix, SingularValueDecomposition } from "ml-matrix";
import { meanOf, meanProducts } from "./symmetric.js";

/** Directions with less information than this, against the best, count as unidentified. */
const IDENTIFIED = 1e-9;

/**
 * Each observation's pull on each estimate: information⁻¹ · scores. An estimate's error is the mean of
 * its series. A direction that the data do not identify gets no pull, since it moves no forecast either.
 */
export function influenceOf(information: Matrix, scores: readonly Float64Array[]): Float64Array[] {
  const inverse = pseudoInverse(information);
  return scores.map((series, row) => {
    const influence = new Float64Array(series.length);
    for (const [column, score] of scores.entries()) {
      const weight = inverse.get(row, column);
      for (let t = 0; t < score.length; t++) influence[t]! += weight * score[t]!;
    }
    return influence;
  });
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
function pseudoInverse(matrix: Matrix): Matrix {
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
