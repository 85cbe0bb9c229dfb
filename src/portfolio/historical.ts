import { dot } from "../numerics/dot.js";
import type { CovarianceFilter, Sample } from "./covariance/filter.js";
import { filterSample } from "./covariance/models.js";

/** A quantile with fewer bars than this beyond it says nothing. */
const MIN_TAIL_BARS = 2;

/**
 * Runs `filter` through the sample, and returns what these weights would have gained at each bar, less
 * the mean and over that bar's volatility, in ascending order.
 */
export function standardisedGains(
  filter: CovarianceFilter,
  sample: Sample,
  weights: Float64Array,
): Float64Array {
  const gains: number[] = [];
  filterSample(filter, sample, (shocks) => {
    let gain = 0;
    for (let asset = 0; asset < weights.length; asset++)
      if (weights[asset] !== 0) gain += weights[asset]! * shocks[asset]!;
    gains.push(gain / Math.sqrt(dot(weights, filter.multiply(weights))));
  });
  return Float64Array.from(gains.filter(Number.isFinite)).sort();
}

/** Interpolated so that a new draw falls below it with this probability. Null if the sample is too short. */
export function empiricalQuantile(sorted: Float64Array, probability: number): number | null {
  if (sorted.length * probability < MIN_TAIL_BARS) return null;
  const rank = (sorted.length + 1) * probability - 1;
  const below = Math.floor(rank);
  return sorted[below]! + (rank - below) * (sorted[below + 1]! - sorted[below]!);
}
