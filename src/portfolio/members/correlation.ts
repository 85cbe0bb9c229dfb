/**
 * The variance of a portfolio under the correlations of its members' shocks z, without forming the matrix:
 *
 *   aᵀCa = Σₜ kₜ (Σᵢ aᵢ zₜᵢ / dᵢ)²,   dᵢ² = Σₜ kₜ zₜᵢ²
 *
 * for risks a and a kernel k. It cannot be negative, whatever is missing, and costs one pass a member.
 */
import type { Track } from "./member.js";
import { type Kernel, kernelsOf, type Tracked } from "./rows.js";

export interface Diversified {
  readonly variance: number;
  /** Each holding's part of the variance. They sum to it. */
  readonly parts: Float64Array;
  /** The variance of the error in the log of the variance's root. */
  readonly logError: number;
  /** The mean square of the members' shocks, averaged by their risk. */
  readonly meanSquare: number;
  /** What today's risks would have gained from each row's shocks. It is 0 before `from`. */
  readonly scenarios: Float64Array;
  readonly from: number;
}

export function diversify(holdings: readonly Tracked[], counts: Float64Array): Diversified {
  const kernels = kernelsOf(counts);
  const parts = new Float64Array(holdings.length);
  const influence = new Float64Array(counts.length);
  const [, long] = kernels.map((kernel) => addKernel(holdings, kernel, 1 / kernels.length, parts, influence));
  const variance = Math.max(
    parts.reduce((sum, part) => sum + part, 0),
    0,
  );
  const { from } = kernels[1];
  let squares = 0;
  for (let row = from; row < influence.length; row++) squares += (influence[row]! / variance) ** 2;
  return { variance, parts, logError: variance > 0 ? squares / 4 : 0, ...long!, from };
}

/** Adds `share` of this kernel's variance to `parts`, and of each row's pull on it to `influence`. */
function addKernel(
  holdings: readonly Tracked[],
  { from, weights }: Kernel,
  share: number,
  parts: Float64Array,
  influence: Float64Array,
): Pick<Diversified, "scenarios" | "meanSquare"> {
  const { length } = weights;
  const scenarios = new Float64Array(length);
  let meanSquare = 0;
  let total = 0;
  const sizes = holdings.map(({ shocks, spreads, risk }) => {
    let squares = 0;
    let observed = 0;
    for (let row = from; row < length; row++) {
      squares += weights[row]! * shocks[row]! * shocks[row]!;
      if (spreads[row]! > 0) observed += weights[row]!;
    }
    if (squares === 0) return 0;
    const loading = risk / Math.sqrt(squares);
    for (let row = from; row < length; row++) scenarios[row]! += loading * shocks[row]!;
    meanSquare += (Math.abs(risk) * squares) / observed;
    total += Math.abs(risk);
    return Math.sqrt(squares);
  });
  for (let row = from; row < length; row++) influence[row]! += share * weights[row]! * scenarios[row]! ** 2;
  for (const [place, { shocks, risk }] of holdings.entries()) {
    const size = sizes[place]!;
    // A member with no move under this kernel keeps its variance, uncorrelated.
    if (size === 0) {
      parts[place]! += share * risk * risk;
      continue;
    }
    let covariance = 0;
    for (let row = from; row < length; row++) covariance += weights[row]! * shocks[row]! * scenarios[row]!;
    const part = (risk * covariance) / size;
    parts[place]! += share * part;
    const bySquare = (share * part) / (size * size);
    for (let row = from; row < length; row++)
      influence[row]! -= bySquare * weights[row]! * shocks[row]! * shocks[row]!;
  }
  return { scenarios, meanSquare: total > 0 ? meanSquare / total : 1 };
}

/** Fewer shared rows than this say nothing of a correlation. */
export const FEWEST_ROWS = 20;

/** Of a series and a member's shocks, over the rows that count and in which the member was observed. */
export function correlationOf(series: ArrayLike<number>, counts: Float64Array, other: Track): number | null {
  const shared = new Float64Array(counts.length);
  let rows = 0;
  for (let row = 0; row < shared.length; row++) {
    if (other.spreads[row] === 0 || counts[row] === 0) continue;
    shared[row] = counts[row]!;
    rows++;
  }
  if (rows < FEWEST_ROWS) return null;
  const [recent, long] = kernelsOf(shared).map(({ from, weights }) => {
    let crossed = 0;
    let first = 0;
    let second = 0;
    for (let row = from; row < weights.length; row++) {
      const x = series[row]!;
      const y = other.shocks[row]!;
      crossed += weights[row]! * x * y;
      first += weights[row]! * x * x;
      second += weights[row]! * y * y;
    }
    return crossed === 0 ? 0 : crossed / Math.sqrt(first) / Math.sqrt(second);
  });
  return Math.max(-1, Math.min(1, (recent! + long!) / 2));
}
