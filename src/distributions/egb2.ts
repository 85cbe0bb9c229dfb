/**
 * The exponential generalised beta of the second kind: the logit of a Beta(leftDecay, rightDecay)
 * variable. Its tails are exponential, and it runs from Laplace (small decays) to normal (large ones).
 */
import { type Expression, sum } from "../numerics/expression.js";
import { DIGAMMA, LOG_GAMMA, TRIGAMMA } from "../numerics/special.js";
import type { Family, Information, ShapeValues } from "./family.js";
import { LogitBeta } from "./logit-beta.js";

export const egb2: Family = {
  name: "egb2",
  support: "real",
  shapes: [
    { name: "leftDecay", group: "decay", link: "log", start: 0.8, bounds: [0.02, 200] },
    { name: "rightDecay", group: "decay", link: "log", start: 0.8, bounds: [0.02, 200] },
  ],

  logDensity(z, shape) {
    const [left, right] = [shape[0]!, shape[1]!];
    const rounding = z.abs().negate().exp().log1p().times(left.plus(right));
    return z
      .times(z.ifAtMost(0, left, right.negate()))
      .minus(rounding)
      .minus(logBeta(left, right));
  },
  information: (shape) => information(shape[0]!, shape[1]!),
  mean: (shape) => shape[0]!.through(DIGAMMA).minus(shape[1]!.through(DIGAMMA)),
  locationGain: (shape) => shape[0]!.through(TRIGAMMA).plus(shape[1]!.through(TRIGAMMA)),
  derived: (shape) => [logBeta(shape[0]!, shape[1]!)],

  cdf: (z, shape) => Math.exp(logitBeta(shape).lowerTail(z).logMass),
  quantile: (probability, shape) => logitBeta(shape).quantile(probability),
  tailMean: (probability, shape) =>
    probability < 0.5
      ? meanBelow(logitBeta(shape), probability)
      : -meanBelow(logitBeta(shape).mirrored(), 1 - probability),
  moments(shape) {
    const mean = DIGAMMA.value(shape[0]!) - DIGAMMA.value(shape[1]!);
    return [mean, mean ** 2 + TRIGAMMA.value(shape[0]!) + TRIGAMMA.value(shape[1]!)];
  },
  sample: (random, shape) => logitBeta(shape).sample(random),
  tailIndex: () => null,
  // The distance, in scales, over which the far tail falls by a factor of e.
  heaviness: (side, shape) => 1 / shape[side === "left" ? 0 : 1]!,
};

function logitBeta(shape: ShapeValues): LogitBeta {
  return new LogitBeta(shape[0]!, shape[1]!, shape[2]!);
}

function meanBelow(distribution: LogitBeta, probability: number): number {
  return distribution.lowerTail(distribution.quantile(probability)).mean;
}

function logBeta(left: Expression, right: Expression): Expression {
  return left.through(LOG_GAMMA).plus(right.through(LOG_GAMMA)).minus(left.plus(right).through(LOG_GAMMA));
}

function information(left: Expression, right: Expression): Information {
  const total = left.plus(right);
  const location = left.times(right).over(total.plus(1));
  // E[z²] with each decay raised by one.
  const secondMoment = sum([
    left.plus(1).through(TRIGAMMA),
    right.plus(1).through(TRIGAMMA),
    left.plus(1).through(DIGAMMA).minus(right.plus(1).through(DIGAMMA)).square(),
  ]);
  return {
    location,
    logScale: location.times(secondMoment).plus(1),
    shape: (indices) =>
      sum(indices.map((index) => (index === 0 ? left : right).through(TRIGAMMA))).minus(
        total.through(TRIGAMMA).times(indices.length ** 2),
      ),
  };
}
