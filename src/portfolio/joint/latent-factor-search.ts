/** The scores of Mencía and Sentana's appendix B for their own model, at O(n) a bar. */
import { dot } from "../../numerics/dot.js";
import type { Sample } from "../covariance/filter.js";
import { GARCH_BOX, MAX_PERSISTENCE } from "../covariance/garch-fit.js";
import { LatentFactorFilter, type LatentFactorParameters } from "../covariance/latent-factor.js";
import { filterSample } from "../covariance/models.js";
import { centred } from "../influence.js";
import type { Point, Slopes } from "../likelihood.js";
import { meanOf } from "../symmetric.js";
import type { CovarianceSearch } from "./search.js";

/** As a share of the asset's variance. An asset that is the factor itself ends here. */
const MIN_SPECIFIC = 1e-6;
/** The coordinates of a typical reaction, memory and leverage. */
const TYPICAL_DYNAMICS = [0.08, 0.97, 0];
const POWER_STEPS = 30;

/**
 * Means, loadings and specific variances in units of each asset's standard deviation; then the reaction,
 * the memory's share of the persistence left, and the leverage.
 */
export class LatentFactorSearch implements CovarianceSearch {
  readonly isAnalytic: boolean = true;
  readonly start: Point;
  readonly lower: Point;
  readonly upper: Point;
  readonly spreads: Point;
  private readonly units: Point;

  constructor(private readonly sample: Sample) {
    const shocks = sample.map(centred);
    const spreads = shocks.map((series) => Math.sqrt(dot(series, series) / series.length));
    const loadings = principalLoadings(shocks.map((series, i) => series.map((shock) => shock / spreads[i]!)));
    const each = (...values: number[]): number[] => values.flatMap((value) => sample.map(() => value));
    this.spreads = spreads;
    this.units = [...spreads, ...spreads, ...spreads.map((spread) => spread * spread), 1, 1, 1];
    this.lower = [...each(-Infinity, -Infinity, MIN_SPECIFIC), ...GARCH_BOX.lower.slice(1), -1];
    this.upper = [...each(Infinity, Infinity, Infinity), ...GARCH_BOX.upper.slice(1), 1];
    this.start = [
      ...sample.map((series, asset) => meanOf(series) / spreads[asset]!),
      ...loadings,
      ...loadings.map((loading) => 1 - loading * loading),
      ...TYPICAL_DYNAMICS,
    ];
  }

  at(point: Point): LatentFactorParameters {
    const size = this.sample.length;
    const values = Float64Array.from(point, (value, index) => value * this.units[index]!);
    const [reaction, share, leverage] = point.slice(3 * size);
    return {
      kind: "latent-factor",
      mean: values.slice(0, size),
      loadings: values.slice(size, 2 * size),
      specificVariances: values.slice(2 * size, 3 * size),
      reaction: reaction!,
      memory: share! * (MAX_PERSISTENCE - reaction!),
      leverage: leverage!,
    };
  }

  scores(point: Point, { byDistance, skew }: Slopes): Float64Array[] {
    const { sample, units } = this;
    const size = sample.length;
    const filter = new LatentFactorFilter(this.at(point));
    const { gains, slopes } = filter;
    const { loadings, specificVariances, reaction } = filter.parameters;
    const precisions = specificVariances.map((specific) => 1 / specific);
    const skews = skew?.values ?? new Float64Array(size);
    const [skewLoading, signal] = [dot(skews, loadings), dot(gains, loadings)];
    const scores = point.map(() => new Float64Array(byDistance.length));
    const row = new Float64Array(point.length);
    filterSample(filter, sample, (shocks, bar) => {
      const { variance } = filter;
      const { factor, uncertainty } = filter.estimate(shocks);
      const weight = -2 * byDistance[bar]!;
      const byShock = skew?.byShock[bar] ?? 0;
      const bySquare = skew?.bySquare[bar] ?? 0;
      const byVariance =
        (weight * (factor / variance) ** 2 - (signal * uncertainty) / variance) / 2 +
        bySquare * skewLoading * skewLoading;
      for (let index = 0; index < row.length; index++) row[index] = byVariance * slopes[index]!;
      for (let asset = 0; asset < size; asset++) {
        // The asset's entry of Σ⁻¹ε.
        const solved = (shocks[asset]! - loadings[asset]! * factor) * precisions[asset]!;
        const gain = gains[asset]!;
        const own = skews[asset]!;
        row[asset]! += weight * solved - byShock * own;
        row[size + asset]! +=
          weight * solved * factor - uncertainty * gain + 2 * bySquare * variance * skewLoading * own;
        row[2 * size + asset]! +=
          (weight * solved * solved - precisions[asset]! + uncertainty * gain * gain) / 2 +
          bySquare * own * own;
      }
      row[3 * size]! -= point[3 * size + 1]! * row[3 * size + 1]!;
      row[3 * size + 1]! *= MAX_PERSISTENCE - reaction;
      for (let index = 0; index < row.length; index++) scores[index]![bar] = row[index]! * units[index]!;
    });
    return scores;
  }

  toParameters(point: Point, influences: readonly Float64Array[]): Float64Array[] {
    const place = 3 * this.sample.length;
    const [reaction, share] = point.slice(place);
    const onMemory = influences[place + 1]!.map(
      (onShare, bar) => onShare * (MAX_PERSISTENCE - reaction!) - share! * influences[place]![bar]!,
    );
    return influences
      .map((series, index) => series.map((value) => value * this.units[index]!))
      .with(place + 1, onMemory);
  }
}

/** Of series with unit variance on their first principal component, signed so that most rise with it. */
function principalLoadings(series: Sample): number[] {
  // Unequal weights, since equal ones can be at right angles to the component.
  let loadings = series.map((_, asset) => 1 + asset / series.length);
  for (let step = 0; step < POWER_STEPS; step++) {
    const component = new Float64Array(series[0]!.length);
    for (const [asset, values] of series.entries())
      for (let bar = 0; bar < values.length; bar++) component[bar]! += loadings[asset]! * values[bar]!;
    const norm = Math.sqrt(dot(component, component) * component.length);
    loadings = series.map((values) => dot(values, component) / norm);
  }
  // Shrunk, so that every asset starts with some variance of its own.
  const shrink = meanOf(loadings) < 0 ? -0.95 : 0.95;
  return loadings.map((loading) => shrink * loading);
}
