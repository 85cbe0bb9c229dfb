/**
 * The magnitude m ≥ 0 of a generalised t, with density ∝ (1 + m^υ/η)^(−(η+1)/υ).
 *
 * 1/(1 + m^υ/η) is Beta(η/υ, 1/υ), and in the light-tailed limit m^υ/υ is Gamma(1/υ), so everything
 * here is an incomplete beta or gamma function. Relative error about 1e-12.
 */
import betainc from "@stdlib/math-base-special-betainc";
import betaincinv from "@stdlib/math-base-special-betaincinv";
import gammainc from "@stdlib/math-base-special-gammainc";
import gammaincinv from "@stdlib/math-base-special-gammaincinv";
import { compileFunction } from "../numerics/compile.js";
import { type Expression, lift, variable } from "../numerics/expression.js";
import { drawGamma, type Random } from "../numerics/random.js";
import { LOG_GAMMA, logGammaRatio } from "../numerics/special.js";
import { LogitBeta } from "./logit-beta.js";

/** Below this inverse tail index the light-tailed limit is closer than the incomplete beta is accurate. */
const LIGHT = 1e-12;
/** Below this one `LogitBeta`, which is quick and cannot overflow, has fewer digits than the library. */
const NEARLY_LIGHT = 1e-3;

/** `ln E[m^order]`, for a tail index above the order. */
export function logHalfMean(inverseIndex: Expression, peakedness: Expression, order: number = 1): Expression {
  const root = peakedness.reciprocal();
  const stretch = peakedness.over(lift(1).minus(inverseIndex.times(order)));
  return stretch
    .log()
    .times(root.times(order))
    .plus(
      root
        .times(order + 1)
        .through(LOG_GAMMA)
        .minus(root.through(LOG_GAMMA)),
    )
    .minus(logGammaRatio(stretch.times(inverseIndex), root.times(order)));
}

let compiledLogMoments: ((inverseIndex: number, peakedness: number) => number[]) | undefined;

/** `E[m]` and `E[m²]`, for a tail index above 2. */
export function halfMoments(inverseIndex: number, peakedness: number): [number, number] {
  if (peakedness === 2) return [halfMean(inverseIndex, 2), 1 / (1 - 2 * inverseIndex)];
  if (!compiledLogMoments) {
    const inputs = [variable(), variable()] as const;
    const outputs = [1, 2].map((order) => logHalfMean(...inputs, order));
    compiledLogMoments = compileFunction(inputs, outputs, "log_half_moments");
  }
  return compiledLogMoments(inverseIndex, peakedness).map(Math.exp) as [number, number];
}

let compiledLogMean: ((inverseIndex: number, peakedness: number) => number[]) | undefined;

export function halfMean(inverseIndex: number, peakedness: number): number {
  if (inverseIndex >= 1) return Infinity;
  if (!compiledLogMean) {
    const inputs = [variable(), variable()] as const;
    compiledLogMean = compileFunction(inputs, [logHalfMean(...inputs)], "log_half_mean");
  }
  return Math.exp(compiledLogMean(inverseIndex, peakedness)[0]!);
}

/** The share of `E[m^order]` that lies beyond `magnitude`. Order 0 is the survival function. */
export function shareBeyond(
  magnitude: number,
  order: 0 | 1,
  inverseIndex: number,
  peakedness: number,
): number {
  const near = (order + 1) / peakedness;
  const far = (1 / inverseIndex - order) / peakedness;
  if (magnitude === 0) return 1;
  if (inverseIndex >= NEARLY_LIGHT) {
    const logOdds = peakedness * Math.log(magnitude) + Math.log(inverseIndex);
    return Math.exp(new LogitBeta(far, near).lowerTail(-logOdds).logMass);
  }
  const power = magnitude ** peakedness;
  if (power > 1e6) return 0;
  if (inverseIndex < LIGHT) return gammainc(power / peakedness, near, true, true);
  return betainc(power / (1 / inverseIndex + power), near, far, true, true);
}

/** The magnitude that is exceeded with probability `survival`. */
export function halfQuantile(survival: number, inverseIndex: number, peakedness: number): number {
  if (survival >= 1) return 0;
  if (survival <= 0) return Infinity;
  const root = 1 / peakedness;
  const far = root / inverseIndex;
  if (inverseIndex >= NEARLY_LIGHT) {
    return Math.exp(-root * (new LogitBeta(far, root).quantile(survival) + Math.log(inverseIndex)));
  }
  if (inverseIndex < LIGHT) return (peakedness * gammaincinv(survival, root, true)) ** root;
  const share = betaincinv(survival, root, far, true);
  return (share / (1 - share) / inverseIndex) ** root;
}

/** The mean of the magnitudes beyond `halfQuantile(survival)`. */
export function halfTailMean(survival: number, inverseIndex: number, peakedness: number): number {
  if (inverseIndex >= 1 || survival <= 0) return Infinity;
  const share = shareBeyond(halfQuantile(survival, inverseIndex, peakedness), 1, inverseIndex, peakedness);
  return (halfMean(inverseIndex, peakedness) * share) / survival;
}

export function drawHalf(random: Random, inverseIndex: number, peakedness: number): number {
  if (peakedness === 2) return drawStudentMagnitude(random, inverseIndex);
  const power = drawGamma(random, 1 / peakedness);
  if (inverseIndex < LIGHT) return (peakedness * power) ** (1 / peakedness);
  const mixing = Math.max(drawGamma(random, 1 / (inverseIndex * peakedness)), 1e-100);
  return (power / (mixing * inverseIndex)) ** (1 / peakedness);
}

/** Bailey's polar method, which is Marsaglia's for the normal in the limit. */
function drawStudentMagnitude(random: Random, inverseIndex: number): number {
  for (;;) {
    const across = random();
    const up = random();
    const radius = across * across + up * up;
    if (radius >= 1) continue;
    const normal = -2 * Math.log(radius);
    const square = inverseIndex < LIGHT ? normal : Math.expm1(normal * inverseIndex) / inverseIndex;
    return across * Math.sqrt(square / radius);
  }
}
