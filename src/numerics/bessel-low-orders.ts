/**
 * K₀ and K₁ for inner loops, about ten times faster than `bessel.ts`.
 *
 * Each octave from 2⁻⁸ to 2⁸ has a Chebyshev series, fitted to `bessel.ts` when first needed; outside
 * them that routine is itself quick. Relative error under 1e-13.
 */
import { logScaledBesselK } from "./bessel.js";

const OCTAVES = 16;
const SMALLEST = 2 ** -8;
const TERMS = 18;

/** K₁(x) · exp(x). */
export const scaledBesselK1 = byOctaves((x) => Math.exp(logScaledBesselK(1, x)));

/** K₀(x) / K₁(x). */
export const besselKRatio = byOctaves((x) => Math.exp(logScaledBesselK(0, x) - logScaledBesselK(1, x)));

function byOctaves(exact: (x: number) => number): (x: number) => number {
  const series: (Float64Array | undefined)[] = new Array(OCTAVES).fill(undefined);
  return (x) => {
    const multiple = x / SMALLEST;
    if (!(multiple >= 1 && multiple < 2 ** OCTAVES)) return exact(x);
    const octave = 31 - Math.clz32(multiple);
    series[octave] ??= fitOctave(exact, SMALLEST * 2 ** octave);
    return clenshaw(series[octave], (2 * multiple) / (1 << octave) - 3);
  };
}

function fitOctave(exact: (x: number) => number, from: number): Float64Array {
  const angles = Array.from({ length: TERMS }, (_, node) => (Math.PI * (node + 0.5)) / TERMS);
  const values = angles.map((angle) => exact((from * (3 + Math.cos(angle))) / 2));
  return Float64Array.from(angles, (_, order) => {
    const total = values.reduce((sum, value, node) => sum + value * Math.cos(order * angles[node]!), 0);
    return ((order === 0 ? 1 : 2) * total) / TERMS;
  });
}

function clenshaw(coefficients: Float64Array, x: number): number {
  let next = 0;
  let current = 0;
  for (let order = TERMS - 1; order > 0; order--) {
    const value = coefficients[order]! - next + 2 * x * current;
    next = current;
    current = value;
  }
  return coefficients[0]! - next + x * current;
}
