/**
 * Symmetric matrices packed as their lower triangle, row by row. The work done at every bar goes through
 * these kernels, which allocate nothing; the work done once a fit goes through ml-matrix.
 */

import { Matrix } from "ml-matrix";
import { dot } from "../numerics/dot.js";

export type Vector = ArrayLike<number>;

export function triangleSize(size: number): number {
  return (size * (size + 1)) / 2;
}

export function packedIndex(row: number, column: number): number {
  return triangleSize(Math.max(row, column)) + Math.min(row, column);
}

export function meanOf(values: Vector): number {
  let sum = 0;
  for (let i = 0; i < values.length; i++) sum += values[i]!;
  return sum / values.length;
}

export function multiplyPacked(packed: Vector, vector: Vector): Float64Array {
  const product = new Float64Array(vector.length);
  for (let row = 0, cell = 0; row < vector.length; row++) {
    const entry = vector[row]!;
    let sum = 0;
    for (let column = 0; column < row; column++, cell++) {
      sum += packed[cell]! * vector[column]!;
      product[column]! += packed[cell]! * entry;
    }
    product[row] = sum + packed[cell++]! * entry;
  }
  return product;
}

/** J V Jᵀ: the delta method's covariance, given the rows of the Jacobian J. */
export function sandwich(packed: Vector, jacobian: readonly Vector[]): number[][] {
  return jacobian.map((row) => {
    const product = multiplyPacked(packed, row);
    return jacobian.map((other) => dot(product, other));
  });
}

/** The mean product of each pair of series, packed. */
export function meanProducts(series: readonly Float64Array[]): Float64Array {
  const products = new Float64Array(triangleSize(series.length));
  for (let row = 0, cell = 0; row < series.length; row++) {
    for (let column = 0; column <= row; column++) {
      products[cell++] = dot(series[row]!, series[column]!) / series[row]!.length;
    }
  }
  return products;
}

export function correlationOf(packed: Vector, size: number): Float64Array {
  const correlation = new Float64Array(packed.length);
  for (let row = 0, cell = 0; row < size; row++) {
    for (let column = 0; column <= row; column++, cell++) {
      const variances = packed[packedIndex(row, row)]! * packed[packedIndex(column, column)]!;
      correlation[cell] = packed[cell]! / Math.sqrt(variances);
    }
  }
  return correlation;
}

/** Writes variance · loadings · loadingsᵀ + diag(specific). */
export function fillOneFactor(
  packed: Float64Array,
  variance: number,
  loadings: Vector,
  specific: Vector,
): void {
  for (let row = 0, cell = 0; row < loadings.length; row++) {
    for (let column = 0; column <= row; column++)
      packed[cell++] = variance * loadings[row]! * loadings[column]!;
    packed[cell - 1]! += specific[row]!;
  }
}

export function toMatrix(packed: Vector, size: number): Matrix {
  return new Matrix(size, size).apply(function (this: Matrix, row: number, column: number): void {
    this.set(row, column, packed[packedIndex(row, column)]!);
  });
}

/**
 * Overwrites `packed` with its Cholesky factor L and `vector` with L⁻¹·vector, and returns the log
 * determinant: NaN or −∞ unless the matrix is positive definite.
 */
export function whiten(packed: Float64Array, vector: Float64Array): number {
  let logDeterminant = 0;
  for (let row = 0, start = 0; row < vector.length; start += ++row) {
    let pivot = packed[start + row]!;
    let entry = vector[row]!;
    for (let column = 0, other = 0; column < row; other += ++column) {
      let cell = packed[start + column]!;
      for (let k = 0; k < column; k++) cell -= packed[start + k]! * packed[other + k]!;
      cell /= packed[other + column]!;
      packed[start + column] = cell;
      pivot -= cell * cell;
      entry -= cell * vector[column]!;
    }
    packed[start + row] = Math.sqrt(pivot);
    vector[row] = entry / packed[start + row]!;
    logDeterminant += Math.log(pivot);
  }
  return logDeterminant;
}
