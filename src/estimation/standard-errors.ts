import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import type { Posterior } from "./posterior.js";

/** By parameter. Null for one that is held at a bound or not identified. */
type Errors = (number | null)[];

/** The least eigenvalue, with the diagonal scaled to 1, that is more than rounding. */
const SINGULAR = 1e-10;
/** Of a coordinate's standard error with the others held: wide enough to step over a density's kinks. */
const DIFFERENCE_STEP = 0.2;

/**
 * `plain` inverts the outer product of the scores (plus the priors' precision). `robust` is White's
 * sandwich, which holds when the distribution is wrong; its Hessian is differenced from the exact gradient.
 */
export function standardErrors(
  posterior: Posterior,
  point: readonly number[],
  withRobust: boolean,
): { plain: Errors; robust: Errors } {
  const { bounds } = posterior;
  posterior.value(point);
  const curvature = posterior.curvature();
  const free = [...point.keys()].filter((i) => !bounds[i]!.includes(point[i]!) && curvature.get(i, i) > 0);
  const none = point.map(() => null);
  if (free.length === 0) return { plain: none, robust: none };

  const information = curvature.selection(free, free);
  const basis = posterior.basis.subMatrixColumn(free);
  const errorsFrom = (covariance: Matrix | undefined): Errors => {
    const variances = covariance && basis.mmul(covariance).mmul(basis.transpose()).diag();
    return (
      variances?.map((variance) => (variance > 0 && variance < Infinity ? Math.sqrt(variance) : null)) ?? none
    );
  };
  const plain = errorsFrom(invert(information));
  if (!withRobust) return { plain, robust: none };

  const slopes = free.map((i) => {
    const step = DIFFERENCE_STEP / Math.sqrt(curvature.get(i, i));
    const [below, above] = [
      Math.max(point[i]! - step, bounds[i]![0]),
      Math.min(point[i]! + step, bounds[i]![1]),
    ];
    const [low, high] = [below, above].map((x) => {
      posterior.value(point.with(i, x));
      return posterior.gradient();
    });
    return free.map((j) => (low![j]! - high![j]!) / (above - below));
  });
  const bread = invert(new Matrix(slopes));
  return { plain, robust: errorsFrom(bread?.mmul(information).mmul(bread)) };
}

/** The inverse of the symmetric part, unless that is singular or not positive definite. */
function invert(matrix: Matrix): Matrix | undefined {
  const sizes = matrix.diag().map(Math.sqrt);
  const scaled = Matrix.add(matrix, matrix.transpose()).div(2).divRowVector(sizes).divColumnVector(sizes);
  if (!scaled.to1DArray().every(Number.isFinite)) return undefined;
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(scaled, {
    assumeSymmetric: true,
  });
  if (Math.min(...realEigenvalues) < SINGULAR) return undefined;
  const inverse = eigenvectorMatrix.clone().divRowVector(realEigenvalues).mmul(eigenvectorMatrix.transpose());
  return inverse.divRowVector(sizes).divColumnVector(sizes);
}
