/**
 * Kotz's distribution: the distance is gamma, and the shape is the excess kurtosis. Two of its coordinates
 * take a Beta(1, size/2 − 1) share of the distance, which has no closed form: the log of that survival
 * function is found by quadrature and interpolated at Chebyshev points, to about 1e-8.
 */
import gammainc from "@stdlib/math-base-special-gammainc";
import gammaincinv from "@stdlib/math-base-special-gammaincinv";
import gammaln from "@stdlib/math-base-special-gammaln";
import { integrate } from "../../numerics/quadrature.js";
import { box, type EllipticalFamily, type EllipticalShape } from "./family.js";

const POINTS = 96;
const MIN_DISTANCE = 1e-10;
const NEGLIGIBLE = 1e-25;

export const kotz: EllipticalFamily = {
  parameters: ["kurtosis"],

  logDensity(size, shape) {
    const { order, scale } = gammaOf(size, shape);
    const constant =
      gammaln(size / 2) - (size / 2) * Math.log(Math.PI) - gammaln(order) - order * Math.log(scale);
    return (distance) => constant + (order - size / 2) * Math.log(distance) - distance / scale;
  },

  pairSurvival(size, shape) {
    const { order, scale } = gammaOf(size, shape);
    if (size === 2) return (distance) => gammainc(distance / scale, order, true, true);
    const furthest = scale * gammaincinv(NEGLIGIBLE, order, true);
    const constant = -gammaln(order) - order * Math.log(scale);
    const logSurvival = (logDistance: number): number => {
      // With whole = distance · exp(root²), the integrand is smooth at its lower end for every size.
      const integrand = (root: number): number => {
        const logWhole = logDistance + root * root;
        const logShare = (size / 2 - 1) * Math.log(-Math.expm1(-root * root));
        return 2 * root * Math.exp(constant + order * logWhole - Math.exp(logWhole) / scale + logShare);
      };
      const last = Math.sqrt(Math.log(4 * furthest) - logDistance);
      const peak = Math.sqrt(Math.max(0, Math.log(size) - logDistance));
      return Math.log(integrate(integrand, 0, peak) + integrate(integrand, peak, last));
    };
    const table = interpolate(logSurvival, Math.log(MIN_DISTANCE), Math.log(furthest));
    return (distance) =>
      distance >= furthest ? 0 : Math.exp(table(Math.log(Math.max(distance, MIN_DISTANCE))));
  },

  momentRatio(size, shape, order) {
    const { scale } = gammaOf(size, shape);
    let ratio = 1;
    for (let k = 1; k < order; k++) ratio *= (size + k * scale) / (size + 2 * k);
    return ratio;
  },

  fromMoments: (_size, second) => [second - 1],
  region: (size) => box([-1.8 / (size + 2)], [3], [0.1]),
};

function gammaOf(size: number, [kurtosis]: EllipticalShape): { order: number; scale: number } {
  const scale = (size + 2) * kurtosis! + 2;
  return { order: size / scale, scale };
}

/** A Chebyshev series, summed by Clenshaw's recurrence. */
function interpolate(exact: (x: number) => number, lower: number, upper: number): (x: number) => number {
  const [middle, radius] = [(lower + upper) / 2, (upper - lower) / 2];
  const angles = Array.from({ length: POINTS }, (_, k) => (Math.PI * (k + 0.5)) / POINTS);
  const values = angles.map((angle) => exact(middle + radius * Math.cos(angle)));
  const coefficients = angles.map(
    (_, degree) =>
      (2 / POINTS) * values.reduce((sum, value, k) => sum + value * Math.cos(degree * angles[k]!), 0),
  );
  return (x) => {
    const position = (x - middle) / radius;
    let current = 0;
    let previous = 0;
    for (let degree = POINTS - 1; degree > 0; degree--) {
      const next = 2 * position * current - previous + coefficients[degree]!;
      previous = current;
      current = next;
    }
    return position * current - previous + coefficients[0]! / 2;
  };
}
