import digamma from "@stdlib/math-base-special-digamma";
import gammaln from "@stdlib/math-base-special-gammaln";
import polygamma from "@stdlib/math-base-special-polygamma";
import trigamma from "@stdlib/math-base-special-trigamma";
import {
  type Expression,
  lift,
  type Operand,
  polynomial,
  type SmoothFunction,
  type SmoothPairFunction,
  sum,
} from "./expression.js";

function polygammaOfOrder(order: number): SmoothFunction {
  let next: SmoothFunction | undefined;
  return {
    value: (x) => (x > 0 && x < Infinity ? polygamma(order, x) : Number.NaN),
    slope(x: Expression): Expression {
      next ??= polygammaOfOrder(order + 1);
      return x.through(next);
    },
  };
}

const TETRAGAMMA = polygammaOfOrder(2);
export const TRIGAMMA: SmoothFunction = { value: trigamma, slope: (x) => x.through(TETRAGAMMA) };
export const DIGAMMA: SmoothFunction = { value: digamma, slope: (x) => x.through(TRIGAMMA) };
export const LOG_GAMMA: SmoothFunction = { value: gammaln, slope: (x) => x.through(DIGAMMA) };

const LOG1P_SERIES_LIMIT = 0.02;
const LOG1P_SERIES = Array.from({ length: 10 }, (_, power) => (-1) ** power / (power + 1));

/** `ln(1 + x) / x` for x ≥ 0. A Taylor series near zero keeps two derivatives good to 1e-11. */
function log1pOverX(x: Expression): Expression {
  const large = x.atLeast(LOG1P_SERIES_LIMIT);
  const series = polynomial(x.atMost(LOG1P_SERIES_LIMIT), LOG1P_SERIES);
  return x.ifAtMost(LOG1P_SERIES_LIMIT, series, large.log1p().over(large));
}

const SLOPE_SERIES_LIMIT = 1e-3;
const SLOPE_SERIES = [-1 / 2, 2 / 3, -3 / 4, 4 / 5, -5 / 6];

const SCALED_LOG1P: SmoothPairFunction = {
  value: (rate, x) => (rate < 1e-200 ? x : Math.log1p(rate * x) / rate),
  slopes(rate: Expression, x: Expression, result: Expression): [Expression, Expression] {
    const product = rate.times(x);
    const damping = product.plus(1).reciprocal();
    const series = polynomial(product.atMost(SLOPE_SERIES_LIMIT), SLOPE_SERIES).times(x.square());
    const direct = x.times(damping).minus(result).over(rate.atLeast(1e-100));
    return [product.ifAtMost(SLOPE_SERIES_LIMIT, series, direct), damping];
  },
};

/** `ln(1 + rate·x) / rate` for rate ≥ 0, which tends to x: the step from a power tail to a light one. */
export function scaledLog1p(rate: Expression, x: Expression): Expression {
  return rate.value === 0 ? x : rate.throughPair(SCALED_LOG1P, x);
}

const GAMMA_SHIFT = 8;
/** B(2k) / (2k (2k − 1)), the coefficients of Stirling's series. */
const STIRLING = [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156];

/**
 * `ln Γ(x + step) − ln Γ(x) − step·ln x` as a function of `inverse = 1/x ≥ 0`, where it is 0.
 *
 * The recurrence moves x up by 8, and there the two Stirling series are subtracted term by term, so
 * nothing large cancels in the value or its derivatives as x grows. Absolute error about 1e-14.
 */
export function logGammaRatio(inverse: Expression, step: Operand): Expression {
  const offset = lift(step);
  const ratio = (shift: Operand): Expression => inverse.times(shift).plus(1);
  const remainder = (w: Expression): Expression => polynomial(w.square(), STIRLING).times(w);
  const near = inverse.over(ratio(GAMMA_SHIFT));
  const far = inverse.over(ratio(offset.plus(GAMMA_SHIFT)));
  const relativeStep = near.times(offset);
  let recurrence = lift(1);
  for (let k = 0; k < GAMMA_SHIFT; k++) recurrence = recurrence.times(ratio(offset.plus(k))).over(ratio(k));
  return sum([
    log1pOverX(relativeStep)
      .times(relativeStep.minus(near.times(0.5)).plus(1))
      .minus(1)
      .times(offset),
    remainder(far).minus(remainder(near)),
    inverse.times(GAMMA_SHIFT).log1p().times(offset),
    recurrence.log().negate(),
  ]);
}
