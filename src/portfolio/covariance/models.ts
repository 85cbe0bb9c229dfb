import { DccFilter, type DccParameters } from "./dcc.js";
import { FactorFilter, type FactorParameters } from "./factor.js";
import type { CovarianceFilter, Sample } from "./filter.js";
import { LatentFactorFilter, type LatentFactorParameters } from "./latent-factor.js";

export type CovarianceParameters = DccParameters | FactorParameters | LatentFactorParameters;

export function createCovarianceFilter(parameters: CovarianceParameters): CovarianceFilter {
  if (parameters.kind === "latent-factor") return new LatentFactorFilter(parameters);
  return parameters.kind === "dcc" ? new DccFilter(parameters) : new FactorFilter(parameters);
}

/** Runs `filter` through the sample, showing `visit` each bar's shocks while the filter still forecasts it. */
export function filterSample(
  filter: CovarianceFilter,
  sample: Sample,
  visit: (shocks: Float64Array, bar: number) => void,
): void {
  const returns = new Float64Array(sample.length);
  const shocks = new Float64Array(sample.length);
  for (let bar = 0; bar < sample[0]!.length; bar++) {
    for (let asset = 0; asset < sample.length; asset++) {
      returns[asset] = sample[asset]![bar]!;
      shocks[asset] = returns[asset]! - filter.mean[asset]!;
    }
    visit(shocks, bar);
    filter.update(returns);
  }
}
