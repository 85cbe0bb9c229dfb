import { dot } from "../numerics/dot.js";
import type { CovarianceFilter, Sample } from "./covariance/filter.js";
import { filterSample } from "./covariance/models.js";

/** A quantile with fewer bars than this beyond it says nothing. */
const MIN_TAIL_BARS = 2;

/** With less than this share of its variance unexplained by the market, a portfolio is the market. */
const MIN_HEDGED = 1e-10;

/** What some weights would have gained at each bar, less the mean and over that bar's volatility. */
export interface StandardisedPast {
  /** In ascending order. */
  readonly gains: Float64Array;
  /** The market's own, and the portfolio's once hedged with the market. In the order of the market's. */
  readonly pairs: readonly Pair[];
}

export type Pair = readonly [market: number, hedged: number];

/** Runs `filter` through the sample. `market` is a place among its assets. */
export function standardisedPast(
  filter: CovarianceFilter,
  sample: Sample,
  weights: Float64Array,
  market: number | null = null,
): StandardisedPast {
  const gains: number[] = [];
  const pairs: Pair[] = [];
  const alone = weights.map((_, asset) => Number(asset === market));
  filterSample(filter, sample, (shocks) => {
    let sum = 0;
    for (let asset = 0; asset < weights.length; asset++)
      if (weights[asset] !== 0) sum += weights[asset]! * shocks[asset]!;
    const covariances = filter.multiply(weights);
    const volatility = Math.sqrt(dot(weights, covariances));
    const gain = sum / volatility;
    if (!Number.isFinite(gain)) return;
    gains.push(gain);
    if (market === null || Number.isNaN(shocks[market])) return;
    const spread = Math.sqrt(filter.multiply(alone)[market]!);
    const [index, correlation] = [shocks[market]! / spread, covariances[market]! / (volatility * spread)];
    const unexplained = 1 - correlation * correlation;
    pairs.push([index, unexplained < MIN_HEDGED ? 0 : (gain - correlation * index) / Math.sqrt(unexplained)]);
  });
  return { gains: Float64Array.from(gains).sort(), pairs: pairs.sort(([a], [b]) => a - b) };
}

/**
 * The lower quantile of a symmetric distribution, from the gains' sizes. By Amengual, Fiorentini and
 * Sentana's section 4.3 it has under half the plain quantile's variance.
 */
export function symmetricQuantile(gains: Float64Array, probability: number): number | null {
  return empiricalQuantile(gains.map((gain) => -Math.abs(gain)).sort(), 2 * probability);
}

/** The portfolio's quantile over these bars of distress, had each had today's correlation with the market. */
export function distressQuantile(
  distress: readonly Pair[],
  correlation: number,
  probability: number,
): number | null {
  const rest = Math.sqrt(Math.max(0, 1 - correlation * correlation));
  const gains = Float64Array.from(distress, ([market, hedged]) => correlation * market + rest * hedged);
  return empiricalQuantile(gains.sort(), probability);
}

/** Interpolated so that a new draw falls below it with this probability. Null if the sample is too short. */
export function empiricalQuantile(sorted: Float64Array, probability: number): number | null {
  if (sorted.length * probability < MIN_TAIL_BARS) return null;
  const rank = (sorted.length + 1) * probability - 1;
  if (rank >= sorted.length - 1) return sorted.at(-1)!;
  const below = Math.floor(rank);
  return sorted[below]! + (rank - below) * (sorted[below + 1]! - sorted[below]!);
}
