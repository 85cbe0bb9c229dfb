/**
 * The generalised beta of the second kind, for positive series. With
 * w = peakedness · concentration · z^peakedness, w / tailIndex is the ratio of two gamma variables of
 * shapes `concentration` and `tailIndex / peakedness`.
 *
 * Harvey and Lange have w = z^peakedness. The extra factor makes the scale the mode of the log of the
 * series; theirs runs to zero as the distribution nears the lognormal, which ranges and volatilities do.
 */
import betaln from "@stdlib/math-base-special-betaln";
import { slopeOf } from "../numerics/derivatives.js";
import type { Expression } from "../numerics/expression.js";
import { integrate } from "../numerics/quadrature.js";
import { logGammaRatio } from "../numerics/special.js";
import type { Family, ShapeValues } from "./family.js";
import { generalisedGamma, logGb2Density } from "./generalised-gamma.js";
import { LogitBeta } from "./logit-beta.js";

/** Below this inverse index the gamma limit is nearer the truth than the continued fraction is. */
const LIGHT_TAIL = 1e-8;

export const gb2: Family = {
  name: "gb2",
  support: "positive",
  shapes: [...generalisedGamma.shapes, { name: "tail", link: "tailIndex", start: 0.1, bounds: [0, 2] }],

  logDensity: (z, shape) => logGb2Density(z, shape, shape[2]!.times(shape[0]!)),
  information(shape) {
    const [peakedness, concentration, inverseIndex] = [shape[0]!, shape[1]!, shape[2]!];
    const inverseShape = inverseIndex.times(peakedness);
    return {
      logScale: peakedness
        .square()
        .times(concentration)
        .over(concentration.plus(1).times(inverseShape).plus(1)),
      shape: ([index]) =>
        index === 2
          ? inverseShapeInformation(inverseShape, concentration).times(peakedness.square())
          : undefined,
    };
  },

  cdf(z, shape) {
    if (shape[2]! < LIGHT_TAIL) return generalisedGamma.cdf(z, shape);
    return z > 0 ? Math.exp(logitBeta(shape, 0).lowerTail(toLogit(z, shape)).logMass) : 0;
  },
  quantile(probability, shape) {
    if (shape[2]! < LIGHT_TAIL) return generalisedGamma.quantile(probability, shape);
    return fromLogit(logitBeta(shape, 0).quantile(probability), shape);
  },
  tailMean: (probability, shape) =>
    shape[2]! < LIGHT_TAIL ? generalisedGamma.tailMean(probability, shape) : tailMean(probability, shape),
  moments(shape) {
    if (shape[2]! < LIGHT_TAIL) return generalisedGamma.moments(shape);
    return shape[2]! < 0.5 ? [moment(1, shape), moment(2, shape)] : null;
  },
  sample(random, shape) {
    if (shape[2]! < LIGHT_TAIL) return generalisedGamma.sample(random, shape);
    return fromLogit(logitBeta(shape, 0).sample(random), shape);
  },
  tailIndex: (side, shape) => (side === "right" && shape[2]! > 0 ? 1 / shape[2]! : null),
  heaviness: (side, shape) => (side === "right" ? shape[2]! : generalisedGamma.heaviness(side, shape)),
};

/** The textbook trigammas cancel to third order near the light tail. This form loses one, and the floor bounds it. */
function inverseShapeInformation(inverseShape: Expression, concentration: Expression): Expression {
  const inverse = inverseShape.atLeast(LIGHT_TAIL);
  const slope = slopeOf((x) => logGammaRatio(x, concentration));
  const spread = concentration.plus(1).times(inverse);
  const rational = spread
    .plus(1)
    .times(concentration)
    .minus(1)
    .times(concentration)
    .over(concentration.times(inverse).plus(1).times(spread.plus(1)));
  return rational.minus(slope(inverse).times(2)).over(inverse).minus(slopeOf(slope)(inverse));
}

function tailShape(shape: ShapeValues): number {
  return 1 / (shape[0]! * shape[2]!);
}

/** The distribution of the logit, with its density weighted by z^(tilt · peakedness). */
function logitBeta(shape: ShapeValues, tilt: number): LogitBeta {
  return new LogitBeta(shape[1]! + tilt, tailShape(shape) - tilt);
}

function toLogit(z: number, shape: ShapeValues): number {
  return shape[0]! * Math.log(z) + Math.log(shape[1]! / tailShape(shape));
}

function fromLogit(logit: number, shape: ShapeValues): number {
  return Math.exp((logit - Math.log(shape[1]! / tailShape(shape))) / shape[0]!);
}

function moment(order: number, shape: ShapeValues): number {
  const tilt = order / shape[0]!;
  const logMoment = betaln(shape[1]! + tilt, tailShape(shape) - tilt) - betaln(shape[1]!, tailShape(shape));
  return fromLogit(logMoment / tilt, shape) ** order;
}

function tailMean(probability: number, shape: ShapeValues): number {
  const lower = probability < 0.5;
  if (shape[2]! >= 1) {
    return lower ? integrate((p) => gb2.quantile(p, shape), 0, probability, 1e-8) / probability : Infinity;
  }
  const tilt = 1 / shape[0]!;
  const logit = logitBeta(shape, 0).quantile(probability);
  const tilted = logitBeta(shape, tilt);
  const share = lower ? tilted.lowerTail(logit) : tilted.mirrored().lowerTail(-logit);
  const logMoment = betaln(shape[1]! + tilt, tailShape(shape) - tilt) - betaln(shape[1]!, tailShape(shape));
  return fromLogit((logMoment + share.logMass) / tilt, shape) / (lower ? probability : 1 - probability);
}
