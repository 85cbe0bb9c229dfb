import { dot } from "../../numerics/dot.js";
import { centred, errorCovariance } from "../influence.js";
import { meanOf } from "../symmetric.js";
import type { FactorParameters } from "./factor.js";
import type { CovarianceFit, DynamicErrors, Sample } from "./filter.js";
import { fitGarch, garchResiduals } from "./garch-fit.js";

/** The Gaussian likelihood splits into a GARCH for the market and a least-squares regression an asset. */
export function fitFactor(sample: Sample, market: number): CovarianceFit<FactorParameters> {
  const shocks = sample.map(centred);
  const factor = shocks[market]!;
  const { parameters: variance, converged } = fitGarch(factor);
  const betas = Float64Array.from(shocks, (series) => dot(series, factor) / dot(factor, factor));
  const specificVariances = betas.map((beta, asset) =>
    meanOf(shocks[asset]!.map((shock, bar) => (shock - beta * factor[bar]!) ** 2)),
  );
  return {
    parameters: {
      kind: "factor",
      mean: Float64Array.from(sample, meanOf),
      market,
      variance,
      betas,
      specificVariances,
    },
    converged,
  };
}

export function factorErrors({ variance, market }: FactorParameters, sample: Sample): DynamicErrors {
  const { centres, influences } = garchResiduals(variance, centred(sample[market]!));
  return { centres: Float64Array.from(centres), dynamics: errorCovariance(influences) };
}
