/**
 * Quasi-Newton ascent within bounds. The curvature starts from the problem's own estimate (for a
 * likelihood, that of Berndt, Hall, Hall and Hausman) and is then corrected by BFGS updates. Each step
 * solves the quadratic model within the bounds and backtracks. The path does not depend on the units
 * of any coordinate.
 */

import { CholeskyDecomposition, Matrix } from "ml-matrix";
import { dot } from "./dot.js";
import type { Range } from "./interpolation.js";

export interface Objective {
  value(point: readonly number[]): number;
  /** At the point last given to `value`. */
  gradient(): number[];
  /** Minus the Hessian there, roughly. Positive semi-definite. */
  curvature(): Matrix;
}

export interface Maximum {
  readonly point: readonly number[];
  readonly value: number;
  readonly converged: boolean;
}

export interface Search {
  readonly bounds: readonly Range[];
  /** Stop when the quadratic model promises less than this gain. */
  readonly tolerance: number;
  readonly maxIterations: number;
}

/** At a kink no step gains although the model promises some. Below this promise that is a maximum. */
const KINK_TOLERANCE = 0.05;
/** A ridge along which so many steps gain so little is flat: every point on it is as good. */
const STALL = { iterations: 12, gain: 0.01, promise: 1 };
const SUFFICIENT_GAIN = 1e-4;
const MAX_BACKTRACKS = 25;
const RIDGES = [1e-9, 1e-6, 1e-3, 1];

export function maximise(objective: Objective, start: readonly number[], search: Search): Maximum {
  let point = clamp(start, search.bounds);
  let value = objective.value(point);
  if (!Number.isFinite(value)) return { point, value: -Infinity, converged: false };
  // In this order, because a likelihood finds its gradient on the way to its curvature.
  let curvature = objective.curvature();
  let gradient = objective.gradient();
  let isFresh = true;
  const values: number[] = [];

  while (values.push(value) <= search.maxIterations) {
    const step = boundedStep(curvature, gradient, point, search.bounds);
    const promise = dot(gradient, step) / 2;
    const hasStalled = value - (values.at(-STALL.iterations - 1) ?? -Infinity) < STALL.gain;
    if (Math.abs(promise) < (hasStalled ? STALL.promise : search.tolerance))
      return { point, value, converged: true };

    const next = promise > 0 && backtrack(objective, { point, value }, step, 2 * promise, search.bounds);
    if (next) {
      const nextGradient = objective.gradient();
      updateCurvature(curvature, difference(next.point, point), difference(gradient, nextGradient));
      ({ point, value } = next);
      gradient = nextGradient;
    } else if (isFresh) {
      return { point, value, converged: Math.abs(promise) < KINK_TOLERANCE };
    } else {
      objective.value(point);
      curvature = objective.curvature();
    }
    isFresh = !next;
  }
  return { point, value, converged: false };
}

interface Trial {
  readonly point: number[];
  readonly value: number;
}

function backtrack(
  objective: Objective,
  from: Trial,
  step: number[],
  slope: number,
  bounds: readonly Range[],
): Trial | null {
  let length = 1;
  for (let attempt = 0; attempt < MAX_BACKTRACKS; attempt++) {
    const point = clamp(
      from.point.map((x, i) => x + length * step[i]!),
      bounds,
    );
    const value = objective.value(point);
    const gain = value - from.value;
    if (gain >= SUFFICIENT_GAIN * length * slope && gain < Infinity) return { point, value };
    const parabolaPeak = (slope * length) / (2 * (slope * length - gain));
    length *= parabolaPeak > 0.1 ? Math.min(parabolaPeak, 0.5) : 0.1;
  }
  return null;
}

/** Walks towards the quadratic model's peak, holding each coordinate at the first bound that it meets. */
function boundedStep(
  curvature: Matrix,
  gradient: number[],
  point: number[],
  bounds: readonly Range[],
): number[] {
  const step = point.map(() => 0);
  const room = (i: number, direction: number): number =>
    bounds[i]![direction > 0 ? 1 : 0] - point[i]! - step[i]!;
  let free = [...point.keys()].filter((i) => curvature.get(i, i) !== 0 && room(i, gradient[i]!) !== 0);
  while (free.length > 0) {
    const remaining = free.map((i) => gradient[i]! - dot(curvature.getRow(i), step));
    const move = solve(curvature.selection(free, free), remaining);
    const fractions = free.map((i, k) => (move[k] === 0 ? Infinity : room(i, move[k]!) / move[k]!));
    const fraction = Math.min(1, ...fractions);
    for (const [k, i] of free.entries()) step[i]! += fraction * move[k]!;
    if (!(fraction < 1)) break;
    free = free.filter((_, k) => fractions[k]! > fraction);
  }
  return step;
}

/** With the diagonal scaled to 1, and the least ridge that makes the matrix positive definite. */
function solve(matrix: Matrix, right: number[]): number[] {
  const sizes = matrix.diag().map(Math.sqrt);
  const scaled = matrix.clone();
  for (const ridge of RIDGES) {
    for (let i = 0; i < sizes.length; i++) {
      for (let j = 0; j < sizes.length; j++) {
        scaled.set(
          i,
          j,
          i === j ? 1 + ridge : matrix.get(Math.max(i, j), Math.min(i, j)) / (sizes[i]! * sizes[j]!),
        );
      }
    }
    if (!scaled.isSymmetric()) break;
    const factors = new CholeskyDecomposition(scaled);
    if (!factors.isPositiveDefinite()) continue;
    const solution = factors.solve(Matrix.columnVector(right.map((value, i) => value / sizes[i]!)));
    return sizes.map((size, i) => solution.get(i, 0) / size);
  }
  return right.map(() => Number.NaN);
}

/** BFGS with Powell's damping, which keeps the matrix positive definite where the surface is not concave. */
function updateCurvature(curvature: Matrix, step: number[], fall: number[]): void {
  const predicted = step.map((_, i) => dot(curvature.getRow(i), step));
  const expected = dot(step, predicted);
  const observed = dot(step, fall);
  if (!(expected > 0 && Number.isFinite(observed))) return;
  const trust = observed >= 0.2 * expected ? 1 : (0.8 * expected) / (expected - observed);
  const damped = fall.map((value, i) => trust * value + (1 - trust) * predicted[i]!);
  const along = dot(step, damped);
  for (let i = 0; i < step.length; i++) {
    for (let j = 0; j < step.length; j++) {
      const change = (damped[i]! * damped[j]!) / along - (predicted[i]! * predicted[j]!) / expected;
      curvature.set(i, j, curvature.get(i, j) + change);
    }
  }
}

/** Also closes the gap that rounding leaves when a step aims at a bound. */
function clamp(point: readonly number[], bounds: readonly Range[]): number[] {
  return point.map((x, i) => {
    const [low, high] = bounds[i]!;
    if (x <= low + 1e-14) return low;
    return x >= high - 1e-14 ? high : x;
  });
}

function difference(first: readonly number[], second: readonly number[]): number[] {
  return first.map((value, i) => value - second[i]!);
}
