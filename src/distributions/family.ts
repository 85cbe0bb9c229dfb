import type { Expression } from "../numerics/expression.js";
import type { Random } from "../numerics/random.js";

export type Side = "left" | "right";

/**
 * How the state of a moving shape, which is any real number, becomes the shape's value.
 *
 * - `log`: `floor + exp(state)`
 * - `tailIndex`: the same for the index, but the value is its INVERSE, so that 0 is the light-tailed limit
 * - `tanh`: between −1 and 1
 * - `logit`: between 0 and 1
 */
export type Link = "log" | "tailIndex" | "tanh" | "logit";

export interface Shape {
  readonly name: string;
  /** A model may use this name to give one value to all the shapes that share it. */
  readonly group?: string;
  readonly link: Link;
  /** Where a fit starts, and what `simulate` takes as typical. */
  readonly start: number;
  /** The range of a constant shape. A fit may end on either bound. */
  readonly bounds: readonly [number, number];
}

/** The values of `Family.shapes` in order, then those of `Family.derived`. More numbers may follow. */
export type ShapeValues = ArrayLike<number>;

/** Fisher information for one parameter at a time. Where it is missing, the score cannot be scaled. */
export interface Information {
  readonly location?: Expression;
  readonly logScale?: Expression;
  /** For the value (not the state) that the shapes at `indices` share: one shape, or a whole group. */
  shape?(indices: readonly number[]): Expression | undefined;
}

/**
 * The distribution of `z = (observation − location) / scale`.
 *
 * The members that take expressions are formulas: scores, and their derivatives through the filter, are
 * derived from them. The members that take numbers serve forecasts.
 */
export interface Family {
  readonly name: string;
  /** A positive family has no location, and models values such as ranges rather than returns. */
  readonly support: "real" | "positive";
  readonly shapes: readonly Shape[];

  logDensity(z: Expression, shape: readonly Expression[]): Expression;
  information?(shape: readonly Expression[]): Information;
  /** `E[z]`, for the martingale-difference form. */
  mean?(shape: readonly Expression[]): Expression;
  /** `E[|z|]`, for a scale that learns from ranges. */
  meanSize?(shape: readonly Expression[]): Expression;
  /** `P(z ≤ 0)`, for the centred leverage term. */
  massBelowZero?(shape: readonly Expression[]): Expression;
  /** What multiplies `−∂ ln f/∂z` in a moving location whose score is not scaled. 1 if missing. */
  locationGain?(shape: readonly Expression[]): Expression;
  /** Functions of the shapes that the members below would otherwise work out at every call. */
  derived?(shape: readonly Expression[]): Expression[];

  cdf(z: number, shape: ShapeValues): number;
  quantile(probability: number, shape: ShapeValues): number;
  /** The mean below the quantile for a probability under one half, otherwise above it. May be infinite. */
  tailMean(probability: number, shape: ShapeValues): number;
  /** `E[z]` and `E[z²]`; null where the second is infinite. */
  moments(shape: ShapeValues): readonly [mean: number, meanSquare: number] | null;
  sample(random: Random, shape: ShapeValues): number;
  /** Null for a side without a power tail. */
  tailIndex(side: Side, shape: ShapeValues): number | null;
  /** The inverse tail index, or the family's own measure where there is none. Larger is heavier. */
  heaviness(side: Side, shape: ShapeValues): number;
}
