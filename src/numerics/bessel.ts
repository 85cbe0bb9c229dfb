/**
 * The modified Bessel function of the second kind, in logs so that no argument overflows.
 *
 * Below order 40, K is found at the order's fractional part, by Temme's series (x ≤ 2) or his
 * continued fraction (x > 2), and the ratio of neighbouring orders is recurred upwards, which is
 * stable. From order 40 on, Debye's uniform expansion is used. The error of the logarithm is under
 * 1e-13 · max(1, |log K|).
 */

/** log(K(order, x) · exp(x)), and K(order + 1, x) / K(order, x). */
interface ScaledPair {
  logScaled: number;
  ratio: number;
}

const DEBYE_FROM = 40;
const PRECISION = 1e-16;

// Taylor coefficients of 1 / Γ(1 + z) at even and at odd powers of z.
const RECIPROCAL_GAMMA_EVEN = [
  1.0, -0.6558780715202539, 0.16653861138229148, -0.009621971527876973, -0.0011651675918590652,
  0.0001280502823881162, -1.2504934821426706e-6, -2.056338416977607e-7, 5.002007644469223e-9,
  1.0434267116911005e-10, -3.696805618642206e-12,
];
const RECIPROCAL_GAMMA_ODD = [
  0.5772156649015329, -0.04200263503409524, -0.04219773455554433, 0.0072189432466631, -0.00021524167411495098,
  -2.013485478078824e-5, 1.133027231981696e-6, 6.116095104481416e-9, -1.18127457048702e-9,
  7.782263439905071e-12, 5.100370287454476e-13,
];

const DEBYE_POLYNOMIALS = debyePolynomials(9);

/** log K(order, x) for any real order and x ≥ 0. */
export function logBesselK(order: number, x: number): number {
  return x === Infinity ? -Infinity : logScaledBesselK(order, x) - x;
}

/** log(K(order, x) · exp(x)), which keeps its digits in differences at large x. */
export function logScaledBesselK(order: number, x: number): number {
  if (x === 0) return Infinity;
  if (x === Infinity) return -Infinity;
  if (!(x > 0) || Number.isNaN(order)) return Number.NaN;
  const size = Math.abs(order);
  return size >= DEBYE_FROM ? debye(size, x) : recurUpwards(size, x).logScaled;
}

function recurUpwards(order: number, x: number): ScaledPair {
  const steps = Math.round(order);
  const fraction = order - steps;
  const pair = x <= 2 ? temmeSeries(fraction, x) : temmeFraction(fraction, x);
  let product = 1;
  for (let k = 1; k <= steps; k++) {
    if (product * pair.ratio > 1e250) {
      pair.logScaled += Math.log(product);
      product = 1;
    }
    product *= pair.ratio;
    pair.ratio = 1 / pair.ratio + (2 * (fraction + k)) / x;
  }
  pair.logScaled += Math.log(product);
  return pair;
}

function temmeSeries(order: number, x: number): ScaledPair {
  const even = polynomial(RECIPROCAL_GAMMA_EVEN, order * order);
  const odd = polynomial(RECIPROCAL_GAMMA_ODD, order * order);
  const logHalf = Math.log(2 / x);
  const exponent = order * logHalf;
  const reflection = order === 0 ? 1 : (Math.PI * order) / Math.sin(Math.PI * order);
  const sinhRatio = exponent === 0 ? 1 : Math.sinh(exponent) / exponent;
  let f = reflection * (even * sinhRatio * logHalf - odd * Math.cosh(exponent));
  let p = Math.exp(exponent) / (2 * (even + order * odd));
  let q = Math.exp(-exponent) / (2 * (even - order * odd));
  let weight = 1;
  let value = f;
  let next = p;
  for (let k = 1; k < 40; k++) {
    f = (k * f + p + q) / (k * k - order * order);
    p /= k - order;
    q /= k + order;
    weight *= (x * x) / (4 * k);
    value += weight * f;
    next += weight * (p - k * f);
    if (Math.abs(weight * f) < (PRECISION / 16) * value) break;
  }
  return { logScaled: Math.log(value) + x, ratio: (2 * next) / (x * value) };
}

/** Miller's backward recurrence for the confluent functions U(order + 1/2 + k, 2 · order + 1, 2x). */
function temmeFraction(order: number, x: number): ScaledPair {
  let ratio = 0;
  let sum = 1;
  for (let k = Math.ceil(6 + 180 / x + 12 / Math.sqrt(x)); k >= 1; k--) {
    ratio = ((k - 0.5) ** 2 - order * order) / (k * (2 * (k + x) - (k + 1) * ratio));
    sum = 1 + ratio * sum;
  }
  return {
    logScaled: 0.5 * Math.log(Math.PI / (2 * x * sum * sum)),
    ratio: 1 + (order + 0.5 - ratio) / x,
  };
}

function debye(order: number, x: number): number {
  const radius = Math.hypot(order, x);
  let series = 0;
  for (let k = DEBYE_POLYNOMIALS.length - 1; k >= 0; k--) {
    series = polynomial(DEBYE_POLYNOMIALS[k]!, order / radius) - series / order;
  }
  const exponent = order * (Math.asinh(order / x) - order / (radius + x));
  return exponent + 0.5 * Math.log(Math.PI / (2 * radius)) + Math.log(series);
}

/** u[k + 1](t) = t²(1 − t²) u[k]′(t) / 2 + ∫ (1 − 5t²) u[k](t) dt / 8, lowest power first. */
function debyePolynomials(count: number): number[][] {
  const polynomials = [[1]];
  while (polynomials.length < count) {
    const last = polynomials.at(-1)!;
    const next = new Array<number>(last.length + 3).fill(0);
    last.forEach((coefficient, power) => {
      next[power + 1]! += coefficient * (power / 2 + 1 / (8 * (power + 1)));
      next[power + 3]! -= coefficient * (power / 2 + 5 / (8 * (power + 3)));
    });
    polynomials.push(next);
  }
  return polynomials;
}

function polynomial(coefficients: readonly number[], x: number): number {
  let value = 0;
  for (let power = coefficients.length - 1; power >= 0; power--) value = value * x + coefficients[power]!;
  return value;
}
