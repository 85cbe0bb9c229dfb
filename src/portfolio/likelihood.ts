import { type Maximum, maximise } from "../numerics/maximise.js";
import { meanOf, meanProducts, toMatrix } from "./symmetric.js";

export type Point = readonly number[];

export interface Box {
  readonly lower: Point;
  readonly upper: Point;
}

export interface LikelihoodValue {
  readonly value: number;
  /** For each coordinate, every observation's derivative. */
  scores(): Float64Array[];
}

/** Each bar's derivatives of its log density by εᵀΣ⁻¹ε and, for a skew b, by bᵀε and bᵀΣb. */
export interface Slopes {
  readonly byDistance: Float64Array;
  readonly skew?: {
    readonly values: Float64Array;
    readonly byShock: Float64Array;
    readonly bySquare: Float64Array;
  };
}

/** Of the standardised shocks, with scores by the shape's coordinates. */
export interface ShapeLikelihood extends LikelihoodValue {
  slopes(): Slopes;
}

const DIFFERENCE_STEP = 1e-5;

/** Climbs from the best of `starts`. */
export function maximiseLikelihood(
  evaluate: (point: Point) => LikelihoodValue,
  box: Box,
  starts: readonly Point[],
): Maximum {
  let latest: LikelihoodValue;
  let scores: Float64Array[] | undefined;
  const objective = {
    value(point: Point): number {
      [latest, scores] = [evaluate(point), undefined];
      return latest.value;
    },
    gradient(): number[] {
      scores ??= latest.scores();
      return scores.map(sumOf);
    },
    curvature() {
      scores ??= latest.scores();
      return toMatrix(meanProducts(scores), scores.length).mul(scores[0]!.length);
    },
  };
  const values = starts.length === 1 ? [0] : starts.map((start) => evaluate(start).value || -Infinity);
  const bounds = box.lower.map((lower, i) => [lower, box.upper[i]!] as const);
  return maximise(objective, starts[values.indexOf(Math.max(...values))]!, {
    bounds,
    tolerance: 1e-6,
    maxIterations: 200,
  });
}

/** A likelihood given by its terms alone. Its scores are differences that stay within the box. */
export function byDifferences(
  terms: (point: Point) => Float64Array,
  box: Box,
): (point: Point) => LikelihoodValue {
  return (point) => ({ value: sumOf(terms(point)), scores: () => derivatives(terms, point, box) });
}

/** Of each term by each coordinate: central differences, one-sided at the edge of a box. */
export function derivatives(terms: (point: Point) => Float64Array, point: Point, box?: Box): Float64Array[] {
  return point.map((value, i) => {
    const step = DIFFERENCE_STEP * Math.max(0.1, Math.abs(value));
    const from = Math.max(value - step, box?.lower[i] ?? -Infinity);
    const to = Math.min(value + step, box?.upper[i] ?? Infinity);
    const below = terms(point.with(i, from));
    return terms(point.with(i, to)).map((term, t) => (term - below[t]!) / (to - from));
  });
}

export function isOnEdge(point: Point, box: Box): boolean {
  return point.some((value, i) => value <= box.lower[i]! || value >= box.upper[i]!);
}

export function sumOf(terms: Float64Array): number {
  return meanOf(terms) * terms.length;
}
