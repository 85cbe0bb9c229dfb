/**
 * The mixing variable of a generalised hyperbolic vector: generalised inverse Gaussian, with a density
 * proportional to w^(order − 1) · exp(−(inner / w + outer · w) / 2) and scaled to a mean of 1.
 */
import gammaln from "@stdlib/math-base-special-gammaln";
import { logBesselK } from "../../numerics/bessel.js";
import type { HyperbolicName } from "../choices.js";
import type { EllipticalShape } from "../elliptical/family.js";

/** Keeps the density finite at a pole. */
export const MIN_LENGTH = 1e-12;

export interface Mixing {
  readonly order: number;
  readonly inner: number;
  readonly outer: number;
  readonly variance: number;
}

export interface HyperbolicFamily {
  /** Beside them, there is a skew parameter for each asset. */
  readonly parameters: readonly string[];
  readonly lower: EllipticalShape;
  readonly upper: EllipticalShape;
  /** A shape whose mixing variance is near the one given. */
  start(variance: number): EllipticalShape;
  /** The shape nearest to Student's t, for a family that has it as a limit. */
  student?(inverseDegrees: number): EllipticalShape;
  mixing(shape: EllipticalShape): Mixing;
}

export const HYPERBOLIC: Readonly<Record<HyperbolicName, HyperbolicFamily>> = {
  gh: {
    parameters: ["order", "concentration"],
    lower: [-50, 0.01],
    upper: [50, 200],
    start: (variance) => [-1 / variance, 0.8 / variance],
    student: (inverseDegrees) => [Math.max(-50, -0.5 / inverseDegrees), 0.01],
    mixing: ([order, concentration]) => generalMixing(order!, concentration!),
  },
  "asymmetric-t": {
    parameters: ["inverseDegrees"],
    // With skew, the variance is finite only above four degrees of freedom.
    lower: [0.005],
    upper: [0.24],
    start: (variance) => [variance / (4 * variance + 2)],
    student: (inverseDegrees) => [Math.max(0.005, Math.min(0.24, inverseDegrees))],
    mixing([inverseDegrees]) {
      const degrees = 1 / inverseDegrees!;
      return { order: -degrees / 2, inner: degrees - 2, outer: 0, variance: 2 / (degrees - 4) };
    },
  },
  nig: {
    parameters: ["concentration"],
    lower: [0.05],
    upper: [200],
    start: (variance) => [1 / variance],
    mixing: ([concentration]) => generalMixing(-0.5, concentration!),
  },
  "normal-gamma": {
    parameters: ["order"],
    lower: [0.5],
    upper: [200],
    start: (variance) => [1 / variance],
    mixing: ([order]) => ({ order: order!, inner: 0, outer: 2 * order!, variance: 1 / order! }),
  },
};

/** The log of ∫ w^(order − 1) · exp(−(inner / w + outer · w) / 2) dw, where either rate may be zero. */
export function logNormaliser(order: number, inner: number, outer: number): number {
  if (outer === 0) return gammaln(-order) + order * Math.log(inner / 2);
  if (inner === 0) return gammaln(order) - order * Math.log(outer / 2);
  return Math.LN2 + (order / 2) * Math.log(inner / outer) + logBesselK(order, Math.sqrt(inner * outer));
}

/**
 * Mencía and Sentana's c: what is left of the Gaussian variance along the direction of skew, once the
 * mixing variable's own share is taken out. `skewSquare` is bᵀΣb.
 */
export function gaussianShare(mixing: Mixing, skewSquare: number): number {
  return 2 / (1 + Math.sqrt(1 + 4 * mixing.variance * skewSquare));
}

/**
 * The log density of a standardised vector, less the usual −½ log |Σ|. It depends on the shock ε and the
 * skew b only through εᵀΣ⁻¹ε, bᵀε and bᵀΣb, and so not on any square root of Σ or order of the assets.
 */
export function hyperbolicLogDensity(
  size: number,
  mixing: Mixing,
): (distance: number, skewShock: number, skewSquare: number) => number {
  const { order, inner, outer, variance } = mixing;
  const constant = -(size / 2) * Math.log(2 * Math.PI) - logNormaliser(order, inner, outer);
  return (distance, skewShock, skewSquare) => {
    const share = gaussianShare(mixing, skewSquare);
    const drift = skewShock + share * skewSquare;
    const length = Math.max(MIN_LENGTH, distance + share * (skewShock + drift + variance * drift * drift));
    const kernel = logNormaliser(order - size / 2, inner + length, outer + share * skewSquare);
    return constant - Math.log(share) / 2 + drift + kernel;
  };
}

function generalMixing(order: number, concentration: number): Mixing {
  const [base, first, second] = [0, 1, 2].map((shift) => logBesselK(order + shift, concentration));
  const ratio = Math.exp(first! - base!);
  const variance = Math.expm1(second! + base! - 2 * first!);
  return { order, inner: concentration / ratio, outer: concentration * ratio, variance };
}
