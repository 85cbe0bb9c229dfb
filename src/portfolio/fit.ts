import { isHyperbolic, type ModelChoice } from "./choices.js";
import { dccErrors, fitDcc } from "./covariance/dcc-fit.js";
import { factorErrors, fitFactor } from "./covariance/factor-fit.js";
import type { Sample } from "./covariance/filter.js";
import { ShapeProblem } from "./elliptical/estimators.js";
import { ELLIPTICAL } from "./elliptical/families.js";
import { fitJointly } from "./elliptical/joint-ml.js";
import { fitHyperbolic } from "./hyperbolic/fit.js";
import { HYPERBOLIC } from "./hyperbolic/mixing.js";
import { sumOf } from "./likelihood.js";
import type { PortfolioModel, ShapeFit } from "./model.js";
import { momentRatio, type Residuals, residualsOf } from "./residuals.js";
import { meanOf } from "./symmetric.js";
import { riskFault } from "./vetting.js";

/** How far the standardised shocks' mean square may be from 1, as a factor. */
const MAX_MISFIT = 2;

export interface PortfolioFit {
  readonly model: PortfolioModel & { readonly errors: object };
  readonly shape: ShapeFit;
  /** Under the Gaussian pseudo-likelihood estimates, whatever the estimator. */
  readonly residuals: Residuals;
  readonly logLikelihood: number;
  readonly converged: boolean;
}

/** For a sample without a `sampleFault`. `factor` is the market's place in it, which DCC does not use. */
export function fitPortfolioModel(sample: Sample, choice: ModelChoice, factor: number): PortfolioFit {
  const { parameters, converged } = choice.covariance === "dcc" ? fitDcc(sample) : fitFactor(sample, factor);
  const residuals = residualsOf(parameters, sample);
  const { shape, residuals: final } = fitShape(residuals, choice);
  const { covariance } = final;
  const errors = {
    observations: residuals.distances.length,
    kurtosis: momentRatio(residuals.distances, sample.length, 2) - 1,
    ...(covariance.kind === "dcc" ? dccErrors(covariance, sample) : factorErrors(covariance, sample)),
    shape: shape.shape,
    shapeWithLevel: shape.shapeWithLevel,
  };
  return {
    model: { covariance, innovations: choice.innovations, shape: shape.estimates, errors },
    shape,
    residuals,
    logLikelihood: shape.logLikelihood - sumOf(final.logDeterminants) / 2,
    converged: converged && shape.converged,
  };
}

/** The reason not to put a fit into force, if there is one. */
export function vetPortfolioFit({ model, residuals, logLikelihood, converged }: PortfolioFit): string | null {
  if (!Number.isFinite(logLikelihood)) return "its likelihood is not finite";
  if (!converged) return "the optimiser did not converge";
  const { dynamics, shape, shapeWithLevel } = model.errors;
  if (![dynamics, shape, shapeWithLevel].every((errors) => errors.every(Number.isFinite))) {
    return "its standard errors are not finite";
  }
  const meanSquare = meanOf(residuals.distances) / residuals.sample.length;
  const isCalibrated = meanSquare > 1 / MAX_MISFIT && meanSquare < MAX_MISFIT;
  if (!isCalibrated)
    return `its standardised shocks have a mean square of ${meanSquare.toPrecision(3)}, not 1`;
  return riskFault(model, residuals.sample);
}

function fitShape(
  residuals: Residuals,
  { innovations, estimator }: ModelChoice,
): { residuals: Residuals; shape: ShapeFit } {
  if (isHyperbolic(innovations))
    return { residuals, shape: fitHyperbolic(HYPERBOLIC[innovations], residuals) };
  const family = ELLIPTICAL[innovations];
  if (estimator === "joint-ml") return fitJointly(family, residuals);
  return {
    residuals,
    shape: new ShapeProblem(family, residuals.sample.length, residuals.distances).estimate(estimator),
  };
}
