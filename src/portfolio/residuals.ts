import { dot } from "../numerics/dot.js";
import type { Sample } from "./covariance/filter.js";
import { LatentFactorFilter, type LatentFactorParameters } from "./covariance/latent-factor.js";
import { type CovarianceParameters, createCovarianceFilter, filterSample } from "./covariance/models.js";
import { fillOneFactor, meanOf, triangleSize, whiten } from "./symmetric.js";

/** A bar at which nothing moves must not have an infinite density. */
const MIN_DISTANCE = 1e-12;

/** A sample seen through a covariance model. None of it depends on the order of the assets. */
export interface Residuals {
  readonly sample: Sample;
  readonly covariance: CovarianceParameters;
  /** Each bar's squared Mahalanobis distance, whose mean should be the number of assets. */
  readonly distances: Float64Array;
  /** Each bar's log |Σ|. */
  readonly logDeterminants: Float64Array;
  /** The mean of the bars' Σ, packed. */
  readonly meanCovariance: Float64Array;
}

export function residualsOf(covariance: CovarianceParameters, sample: Sample): Residuals {
  if (covariance.kind === "latent-factor") return latentResiduals(covariance, sample);
  const filter = createCovarianceFilter(covariance);
  const distances = new Float64Array(sample[0]!.length);
  const packed = new Float64Array(triangleSize(sample.length));
  const meanCovariance = new Float64Array(packed.length);
  const logDeterminants = new Float64Array(distances.length);
  filterSample(filter, sample, (shocks, bar) => {
    filter.fill(packed);
    for (let cell = 0; cell < packed.length; cell++)
      meanCovariance[cell]! += packed[cell]! / distances.length;
    logDeterminants[bar] = whiten(packed, shocks);
    distances[bar] = Math.max(MIN_DISTANCE, dot(shocks, shocks));
  });
  return { sample, covariance, distances, logDeterminants, meanCovariance };
}

/** The same by Woodbury's identity, at O(n) a bar. */
function latentResiduals(covariance: LatentFactorParameters, sample: Sample): Residuals {
  const { loadings, specificVariances } = covariance;
  const filter = new LatentFactorFilter(covariance);
  const distances = new Float64Array(sample[0]!.length);
  const logDeterminants = new Float64Array(distances.length);
  const logSpecific = specificVariances.reduce((sum, specific) => sum + Math.log(specific), 0);
  let meanVariance = 0;
  filterSample(filter, sample, (shocks, bar) => {
    const { factor, uncertainty } = filter.estimate(shocks);
    let distance = (factor * factor) / filter.variance;
    for (let asset = 0; asset < shocks.length; asset++)
      distance += (shocks[asset]! - loadings[asset]! * factor) ** 2 / specificVariances[asset]!;
    distances[bar] = Math.max(MIN_DISTANCE, distance);
    logDeterminants[bar] = logSpecific + Math.log(filter.variance / uncertainty);
    meanVariance += filter.variance / distances.length;
  });
  const meanCovariance = new Float64Array(triangleSize(sample.length));
  fillOneFactor(meanCovariance, meanVariance, loadings, specificVariances);
  return { sample, covariance, distances, logDeterminants, meanCovariance };
}

/** For a skew b, each bar's bᵀε and bᵀΣb. */
export interface SkewInputs {
  readonly shocks: Float64Array;
  readonly squares: Float64Array;
  /** By asset, each bar's Σb. */
  readonly pulls: Float64Array[];
}

export function skewInputs(covariance: CovarianceParameters, sample: Sample, skew: Float64Array): SkewInputs {
  const filter = createCovarianceFilter(covariance);
  const series = (): Float64Array => new Float64Array(sample[0]!.length);
  const inputs = { shocks: series(), squares: series(), pulls: sample.map(series) };
  filterSample(filter, sample, (shocks, bar) => {
    const pull = filter.multiply(skew);
    inputs.shocks[bar] = dot(skew, shocks);
    inputs.squares[bar] = dot(skew, pull);
    for (let asset = 0; asset < pull.length; asset++) inputs.pulls[asset]![bar] = pull[asset]!;
  });
  return inputs;
}

/** The distances' sample moment of this order over the normal's, with their scale divided out. */
export function momentRatio(distances: Float64Array, size: number, order: number): number {
  const mean = meanOf(distances);
  return meanOf(distances.map((distance) => ((size * distance) / mean) ** order)) / normalMoment(size, order);
}

/** A moment of the chi-squared distribution with `size` degrees of freedom. */
export function normalMoment(size: number, order: number): number {
  return order === 0 ? 1 : (size + 2 * order - 2) * normalMoment(size, order - 1);
}
