/**
 * The generalised gamma, GB2's light-tailed limit: concentration · z^peakedness is a gamma variable of
 * shape `concentration`. Peakedness 1 is the gamma with mean 1, and concentration 1 is the Weibull.
 */
import gammainc from "@stdlib/math-base-special-gammainc";
import gammaincinv from "@stdlib/math-base-special-gammaincinv";
import gammaln from "@stdlib/math-base-special-gammaln";
import { type Expression, lift, sum } from "../numerics/expression.js";
import { DIGAMMA, LOG_GAMMA, logGammaRatio, scaledLog1p, TRIGAMMA } from "../numerics/special.js";
import type { Family, ShapeValues } from "./family.js";
import { drawLogGamma } from "./logit-beta.js";

/** Keeps z^peakedness and its square finite however wild a value is. */
const LARGEST_LOG_POWER = 80;

export const generalisedGamma: Family = {
  name: "generalised-gamma",
  support: "positive",
  shapes: [
    { name: "peakedness", link: "log", start: 1.5, bounds: [0.05, 100] },
    { name: "concentration", link: "log", start: 3, bounds: [0.1, 500] },
  ],

  logDensity: (z, shape) => logGb2Density(z, shape, lift(0)),
  information(shape) {
    const [peakedness, concentration] = [shape[0]!, shape[1]!];
    const next = concentration.plus(1);
    const logMoment = next.through(TRIGAMMA).plus(next.through(DIGAMMA).minus(concentration.log()).square());
    return {
      logScale: peakedness.square().times(concentration),
      shape: ([index]) =>
        index === 0
          ? logMoment.times(concentration).plus(1).over(peakedness.square())
          : concentration.through(TRIGAMMA).minus(concentration.reciprocal()),
    };
  },

  cdf(z, shape) {
    const gamma = z > 0 ? shape[1]! * z ** shape[0]! : 0;
    return gamma === Infinity ? 1 : gammainc(gamma, shape[1]!);
  },
  quantile: (probability, shape) => (gammaincinv(probability, shape[1]!) / shape[1]!) ** (1 / shape[0]!),
  tailMean(probability, shape) {
    const [power, concentration] = [1 / shape[0]!, shape[1]!];
    const upper = probability >= 0.5;
    const share = gammainc(gammaincinv(probability, shape[1]!), concentration + power, true, upper);
    return (moment(1, shape) * share) / (upper ? 1 - probability : probability);
  },
  moments: (shape) => [moment(1, shape), moment(2, shape)],
  sample: (random, shape) => Math.exp((drawLogGamma(random, shape[1]!) - Math.log(shape[1]!)) / shape[0]!),
  tailIndex: () => null,
  // Right: the Weibull tail coefficient. Left: the inverse tail index of 1/z.
  heaviness: (side, shape) => 1 / (side === "right" ? shape[0]! : shape[0]! * shape[1]!),
};

function moment(order: number, shape: ShapeValues): number {
  const [power, concentration] = [order / shape[0]!, shape[1]!];
  return Math.exp(gammaln(concentration + power) - gammaln(concentration) - power * Math.log(concentration));
}

/** `inverseShape` is GB2's peakedness over its tail index, and 0 for the generalised gamma. */
export function logGb2Density(
  z: Expression,
  shape: readonly Expression[],
  inverseShape: Expression,
): Expression {
  const [peakedness, concentration] = [shape[0]!, shape[1]!];
  const logPower = z.log().times(peakedness);
  const gamma = logPower.atMost(LARGEST_LOG_POWER).exp().times(concentration);
  // Past the cap the fall goes on along its tangent, which for a power tail is exact.
  const overshoot = logPower.minus(LARGEST_LOG_POWER).atLeast(0);
  const fall = scaledLog1p(inverseShape, gamma).plus(
    overshoot.times(gamma).over(gamma.times(inverseShape).plus(1)),
  );
  return sum([
    peakedness.log().plus(concentration.times(concentration.log())).minus(concentration.through(LOG_GAMMA)),
    logGammaRatio(inverseShape, concentration),
    logPower.times(concentration).minus(z.log()),
    fall.times(concentration.times(inverseShape).plus(1)).negate(),
  ]);
}
