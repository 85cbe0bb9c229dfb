import { integrate } from "../numerics/quadrature.js";
import type { Distribution } from "./evaluate.js";
import type { Family } from "./family.js";

/** `E[of(z); from < z < to]`. */
export type Expectation = (of: (z: number) => number, from?: number, to?: number) => number;

/**
 * Adaptive quadrature against the density, over ln z for a positive family. The variable is centred and
 * scaled by the quartiles, so that no peak is missed, and the range is split at zero, where a density may
 * have a kink.
 */
export function expectationUnder(family: Family, distribution: Distribution, tolerance: number): Expectation {
  const isPositive = family.support === "positive";
  const toLine = (z: number): number => (isPositive ? Math.log(Math.max(z, 0)) : z);
  const centre = toLine(distribution.quantile(0.5));
  const spread = toLine(distribution.quantile(0.75)) - toLine(distribution.quantile(0.25));
  const standardise = (z: number): number => (toLine(z) - centre) / spread;

  return (of, from = -Infinity, to = Infinity) => {
    const integrand = (x: number): number => {
      const point = centre + spread * x;
      // Further out, a score's powers of z overflow while the weight is not yet zero.
      if (isPositive && Math.abs(point) > 300) return 0;
      const z = isPositive ? Math.exp(point) : point;
      const weight = Math.exp(distribution.logDensity(z) + (isPositive ? point : 0));
      return weight > 0 && weight < Infinity ? spread * weight * of(z) : 0;
    };
    const [low, high] = [standardise(from), standardise(to)];
    const inner = [0, standardise(0)].filter((cut) => cut > low && cut < high).sort((a, b) => a - b);
    const cuts = [low, ...inner, high];
    return cuts.slice(1).reduce((total, cut, i) => total + integrate(integrand, cuts[i]!, cut, tolerance), 0);
  };
}
