/**
 * The two-piece generalised t of Harvey and Lange (2015). Each side has its own tail index and
 * peakedness (2 is Student's t), and is stretched by twice its weight: `skew` on the left, the rest
 * on the right. Tails are held as inverse indices, so the GED and the normal are ordinary points.
 */
import { slopeOf } from "../numerics/derivatives.js";
import { type Expression, lift, sum } from "../numerics/expression.js";
import { integrate } from "../numerics/quadrature.js";
import type { Random } from "../numerics/random.js";
import { LOG_GAMMA, logGammaRatio, scaledLog1p } from "../numerics/special.js";
import type { Family, Information, ShapeValues, Side } from "./family.js";
import { drawHalf, halfMean, halfMoments, logHalfMean, shareBeyond } from "./half-generalised-t.js";
import { HALF_QUANTILES, HALF_TAIL_MEANS } from "./student-table.js";

/** Positions among the shape values. Where each side has one, add LEFT or RIGHT. */
const TAIL = 0;
const PEAKEDNESS = 2;
const SKEW = 4;
const MASS = 5;
const LEFT = 0;
const RIGHT = 1;

/** The mean grows without bound as a tail index falls to 1. Heavier tails are centred as this one is. */
const HEAVIEST_WITH_MEAN = 0.99;
/** An index that is held at a limit of 2 lies a rounding error above it, and has no variance either. */
const HEAVIEST_WITH_VARIANCE = 0.5 - 1e-9;

interface Piece {
  readonly inverseIndex: Expression;
  readonly peakedness: Expression;
  readonly weight: Expression;
  /** The probability of this side. */
  readonly mass: Expression;
}

export const generalisedT: Family = {
  name: "generalised-t",
  support: "real",
  shapes: [
    { name: "leftTail", group: "tail", link: "tailIndex", start: 1 / 6, bounds: [0, 10] },
    { name: "rightTail", group: "tail", link: "tailIndex", start: 1 / 6, bounds: [0, 10] },
    { name: "leftPeakedness", group: "peakedness", link: "log", start: 1.8, bounds: [0.6, 8] },
    { name: "rightPeakedness", group: "peakedness", link: "log", start: 1.8, bounds: [0.6, 8] },
    { name: "skew", link: "logit", start: 0.5, bounds: [0.05, 0.95] },
  ],

  logDensity(z: Expression, shape: readonly Expression[]): Expression {
    const { left, right, area } = split(shape);
    const onSide = (of: (piece: Piece) => Expression): Expression => z.ifAtMost(0, of(left), of(right));
    const magnitude = z.times(onSide((piece) => piece.weight.times(2).reciprocal()));
    const power = magnitude.absPower(onSide((piece) => piece.peakedness));
    const decay = onSide((piece) => piece.inverseIndex.plus(1).over(piece.peakedness));
    return area
      .log()
      .negate()
      .minus(
        scaledLog1p(
          onSide((piece) => piece.inverseIndex),
          power,
        ).times(decay),
      );
  },

  information(shape: readonly Expression[]): Information {
    const { left, right } = split(shape);
    const average = (of: (piece: Piece) => Expression): Expression =>
      of(left) === of(right) ? of(left) : sum([left, right].map((piece) => piece.mass.times(of(piece))));
    return {
      location: average(locationInformation),
      logScale: average(scaleInformation),
      shape(indices: readonly number[]): Expression | undefined {
        if (indices[0] === SKEW) return skewInformation(left, right);
        if (indices[0]! >= PEAKEDNESS) return undefined;
        const moved = indices.map((index) => (index === TAIL + LEFT ? left : right));
        const drift = sum(moved.map((piece, i) => peakSlope(piece)(piece.inverseIndex).times(i ? -1 : 1)));
        const within = sum(moved.map((piece) => piece.mass.times(tailInformation(piece))));
        return within.plus(left.mass.times(right.mass).times(drift.square()));
      },
    };
  },

  mean(shape: readonly Expression[]): Expression {
    const { left, right } = split(shape);
    return pull(right).minus(pull(left));
  },

  meanSize(shape: readonly Expression[]): Expression {
    const { left, right } = split(shape);
    return pull(right).plus(pull(left));
  },

  massBelowZero: (shape) => split(shape).left.mass,

  derived(shape: readonly Expression[]): Expression[] {
    const { left, right } = split(shape);
    return [left.mass, right.mass];
  },

  cdf(z: number, shape: ShapeValues): number {
    const side = z <= 0 ? LEFT : RIGHT;
    const survival = shareBeyond(z / reach(side, shape), 0, shape[TAIL + side]!, shape[PEAKEDNESS + side]!);
    return side === LEFT ? shape[MASS + LEFT]! * survival : 1 - shape[MASS + RIGHT]! * survival;
  },

  quantile(probability: number, shape: ShapeValues): number {
    const side = probability <= shape[MASS + LEFT]! ? LEFT : RIGHT;
    const survival = (side === LEFT ? probability : 1 - probability) / shape[MASS + side]!;
    return reach(side, shape) * HALF_QUANTILES.at(survival, shape[TAIL + side]!, shape[PEAKEDNESS + side]!);
  },

  tailMean(probability: number, shape: ShapeValues): number {
    const side = probability < 0.5 ? LEFT : RIGHT;
    const beyond = side === LEFT ? probability : 1 - probability;
    const survival = beyond / shape[MASS + side]!;
    if (survival > 1) return tailMeanAcrossZero(side, beyond, shape);
    return reach(side, shape) * HALF_TAIL_MEANS.at(survival, shape[TAIL + side]!, shape[PEAKEDNESS + side]!);
  },

  moments(shape: ShapeValues): [number, number] | null {
    if (Math.max(shape[TAIL + LEFT]!, shape[TAIL + RIGHT]!) > HEAVIEST_WITH_VARIANCE) return null;
    const total: [number, number] = [0, 0];
    for (let side = LEFT; side <= RIGHT; side++) {
      const [mean, meanSquare] = halfMoments(shape[TAIL + side]!, shape[PEAKEDNESS + side]!);
      total[0] += shape[MASS + side]! * reach(side, shape) * mean;
      total[1] += shape[MASS + side]! * reach(side, shape) ** 2 * meanSquare;
    }
    return total;
  },

  sample(random: Random, shape: ShapeValues): number {
    const side = random() <= shape[MASS + LEFT]! ? LEFT : RIGHT;
    return reach(side, shape) * drawHalf(random, shape[TAIL + side]!, shape[PEAKEDNESS + side]!);
  },

  tailIndex(side: Side, shape: ShapeValues): number | null {
    const index = 1 / inverseIndexOf(side, shape);
    return index < Infinity ? index : null;
  },

  heaviness: inverseIndexOf,
};

function inverseIndexOf(side: Side, shape: ShapeValues): number {
  return shape[TAIL + (side === "left" ? LEFT : RIGHT)]!;
}

/** The z at which a side's magnitude is 1. */
function reach(side: number, shape: ShapeValues): number {
  return side === LEFT ? -2 * shape[SKEW]! : 2 * (1 - shape[SKEW]!);
}

/** All of one side and the inner part of the other, which has a mean even where its tail has none. */
function tailMeanAcrossZero(side: number, beyond: number, shape: ShapeValues): number {
  const whole =
    reach(side, shape) * shape[MASS + side]! * halfMean(shape[TAIL + side]!, shape[PEAKEDNESS + side]!);
  const [from, to] = side === LEFT ? [shape[MASS + LEFT]!, beyond] : [1 - beyond, shape[MASS + LEFT]!];
  return (whole + integrate((probability) => generalisedT.quantile(probability, shape), from, to)) / beyond;
}

/** The two sides, and the area under the density before it is normalised. */
function split(shape: readonly Expression[]): { left: Piece; right: Piece; area: Expression } {
  const weights = [shape[SKEW]!, lift(1).minus(shape[SKEW]!)];
  const widths = [LEFT, RIGHT].map((side) =>
    logPeak(shape[TAIL + side]!, shape[PEAKEDNESS + side]!)
      .negate()
      .exp(),
  );
  const areEqual = widths[LEFT] === widths[RIGHT];
  const area = areEqual ? widths[LEFT]! : sum(widths.map((width, side) => width.times(weights[side]!)));
  const piece = (side: number): Piece => ({
    inverseIndex: shape[TAIL + side]!,
    peakedness: shape[PEAKEDNESS + side]!,
    weight: weights[side]!,
    mass: areEqual ? weights[side]! : weights[side]!.times(widths[side]!).over(area),
  });
  return { left: piece(LEFT), right: piece(RIGHT), area };
}

/** One side's part of `E[|z|]`. */
function pull({ inverseIndex, peakedness, weight, mass }: Piece): Expression {
  return logHalfMean(inverseIndex.atMost(HEAVIEST_WITH_MEAN), peakedness)
    .exp()
    .times(weight.times(2))
    .times(mass);
}

/** The log density at zero of the symmetric distribution. */
function logPeak(inverseIndex: Expression, peakedness: Expression): Expression {
  const root = peakedness.reciprocal();
  const light = peakedness.log().times(lift(1).minus(root)).minus(root.through(LOG_GAMMA)).minus(Math.LN2);
  return light.plus(logGammaRatio(inverseIndex.times(peakedness), root));
}

function peakSlope({ peakedness }: Piece): (inverseIndex: Expression) => Expression {
  return slopeOf((inverseIndex) => logPeak(inverseIndex, peakedness));
}

function scaleInformation({ inverseIndex, peakedness }: Piece): Expression {
  return peakedness.over(inverseIndex.times(peakedness.plus(1)).plus(1));
}

function locationInformation({ inverseIndex, peakedness, weight }: Piece): Expression {
  const root = peakedness.reciprocal();
  const gammas = sum([
    root.log().times(root.times(2)),
    lift(2).minus(root).through(LOG_GAMMA).minus(root.through(LOG_GAMMA)),
    logGammaRatio(inverseIndex.times(peakedness), root.times(2)),
  ]);
  const rational = inverseIndex
    .plus(1)
    .times(peakedness)
    .over(inverseIndex.plus(1).times(root).plus(inverseIndex));
  return gammas.exp().times(rational).over(weight.times(2).square());
}

/**
 * Within one side, for its inverse index. The trigammas of the textbook form cancel to third order as
 * the index grows. Written with the slopes of `logPeak` only one order is lost, and the floor bounds that.
 */
function tailInformation(piece: Piece): Expression {
  const { peakedness } = piece;
  const inverseIndex = piece.inverseIndex.atLeast(1e-8);
  const spread = inverseIndex.times(peakedness.plus(1)).plus(1);
  const rational = spread.minus(peakedness).over(inverseIndex.plus(1).times(spread).times(peakedness));
  const slope = peakSlope(piece);
  return rational.minus(slope(inverseIndex).times(2)).over(inverseIndex).minus(slopeOf(slope)(inverseIndex));
}

function skewInformation(left: Piece, right: Piece): Expression {
  const squared = (piece: Piece): Expression =>
    scaleInformation(piece).plus(1).times(piece.mass).over(piece.weight.square());
  const mean = left.mass.over(left.weight).minus(right.mass.over(right.weight));
  return squared(left).plus(squared(right)).minus(mean.square());
}
