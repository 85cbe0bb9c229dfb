/**
 * Every probability of a spherical pair, from the survival function S of its squared length alone. A
 * quadrant is a sum of two wedges, as with Owen's T function, and a wedge beyond the line x = h is
 * ∫ S(h² cosh² u) / (2π cosh u) du. Sixteen Gauss points a unit of u give a relative error near 1e-10.
 */
import { applyRule, gaussLegendre, type Integrand } from "../../numerics/quadrature.js";
import { clampCorrelation, type Marginal, type PairLaw } from "../pair-law.js";

const RULE = gaussLegendre(16);
const LAST_PANEL = 80;
const NEAR_ZERO = 1e-12;

export function sphericalPair(survival: (distance: number) => number): PairLaw {
  const wedge = (edge: number, slope: number): number => {
    const integrand = (u: number): number => {
      const stretch = Math.cosh(u);
      return survival((edge * stretch) ** 2) / stretch;
    };
    return integrateFrom(integrand, Math.asinh(slope)) / (2 * Math.PI);
  };
  const marginal: Marginal = {
    cdf: (x) => (x <= 0 ? 2 * wedge(x, 0) : 1 - 2 * wedge(x, 0)),
    shortfall(x) {
      const edge = Math.max(Math.abs(x), NEAR_ZERO);
      const integrand = (u: number): number =>
        survival((edge * Math.cosh(u)) ** 2) * Math.tanh(u) * Math.sinh(u);
      return Math.max(x, 0) + (edge * integrateFrom(integrand, 0)) / Math.PI;
    },
  };
  const side = (edge: number, other: number, correlation: number): number => {
    const slope = (other - correlation * edge) / (edge * Math.sqrt(1 - correlation * correlation));
    return edge < 0 ? wedge(edge, slope) : -wedge(edge, -slope);
  };
  return {
    portfolio: marginal,
    market: marginal,
    joint(x, y, correlation) {
      const [first, second, clamped] = [x || -NEAR_ZERO, y || -NEAR_ZERO, clampCorrelation(correlation)];
      return side(first, second, clamped) + side(second, first, clamped) + (first > 0 && second > 0 ? 1 : 0);
    },
  };
}

/** To infinity, for an integrand that dies away at least exponentially once u is positive. */
function integrateFrom(integrand: Integrand, start: number): number {
  let sum = 0;
  for (let lower = start; lower < LAST_PANEL; lower++) {
    const panel = applyRule(RULE, integrand, lower, lower + 1);
    sum += panel;
    if (lower >= 0 && Math.abs(panel) <= 1e-11 * Math.abs(sum)) break;
  }
  return sum;
}
