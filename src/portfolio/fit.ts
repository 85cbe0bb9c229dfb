import { dot } from "../numerics/dot.js";
import { isHyperbolic, type ModelChoice } from "./choices.js";
import { dccErrors, fitDcc } from "./covariance/dcc-fit.js";
import { factorErrors, fitFactor } from "./covariance/factor-fit.js";
import type { DynamicErrors, Sample } from "./covariance/filter.js";
import { ShapeProblem } from "./elliptical/estimators.js";
import { ELLIPTICAL } from "./elliptical/families.js";
import { fitHyperbolic } from "./hyperbolic/fit.js";
import { HYPERBOLIC } from "./hyperbolic/mixing.js";
import { errorCovariance } from "./influence.js";
import type { JointFit } from "./joint/joint-fit.js";
import { JointFits } from "./joint/joint-fits.js";
import { sumOf } from "./likelihood.js";
import type { PortfolioModel, ShapeFit } from "./model.js";
import { momentRatio, type Residuals } from "./residuals.js";
import { meanOf } from "./symmetric.js";
import { riskFault } from "./vetting.js";

/** How far the standardised shocks' mean square may be from 1, as a factor. */
const MAX_MISFIT = 2;

export interface PortfolioFit {
  readonly model: PortfolioModel & { readonly errors: object };
  readonly shape: ShapeFit;
  /** Under the Gaussian pseudo-likelihood estimates, whatever the estimator. */
  readonly residuals: Residuals;
  /** The same model's joint fits under any family; null unless the estimator is joint ML. */
  readonly joint: JointFits | null;
  /** The variance of each mean's estimate; null where it is taken to be a sample mean's. */
  readonly meanErrors: readonly number[] | null;
  readonly logLikelihood: number;
  readonly converged: boolean;
}

/** For a sample without a `sampleFault`. `factor` is the market's place in it, which only `factor` uses. */
export function fitPortfolioModel(sample: Sample, choice: ModelChoice, factor: number): PortfolioFit {
  const { fits, converged } = firstStage(sample, choice, factor);
  const joint = choice.estimator === "joint-ml" ? fits.under(choice.innovations) : null;
  const residuals = fits.first;
  const { covariance, logDeterminants } = joint?.residuals ?? residuals;
  const shape = fitShape(residuals, joint, choice);
  const { meanErrors, ...dynamic } =
    covariance.kind === "latent-factor"
      ? latentErrors(joint ?? fits.under("normal"))
      : {
          meanErrors: null,
          ...(covariance.kind === "dcc" ? dccErrors(covariance, sample) : factorErrors(covariance, sample)),
        };
  const errors = {
    observations: residuals.distances.length,
    kurtosis: momentRatio(residuals.distances, sample.length, 2) - 1,
    ...dynamic,
    shape: shape.shape,
    shapeWithLevel: shape.shapeWithLevel,
  };
  return {
    model: { covariance, innovations: choice.innovations, shape: shape.estimates, errors },
    shape,
    residuals,
    joint: joint && fits,
    meanErrors,
    logLikelihood: shape.logLikelihood - sumOf(logDeterminants) / 2,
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

function firstStage(
  sample: Sample,
  choice: ModelChoice,
  factor: number,
): { fits: JointFits; converged: boolean } {
  if (choice.covariance === "latent-factor") {
    const fits = JointFits.ofLatentFactor(sample);
    return { fits, converged: fits.under("normal").converged };
  }
  const { parameters, converged } = choice.covariance === "dcc" ? fitDcc(sample) : fitFactor(sample, factor);
  return { fits: JointFits.from(parameters, sample), converged };
}

function fitShape(first: Residuals, joint: JointFit | null, choice: ModelChoice): ShapeFit {
  const { covariance, innovations, estimator } = choice;
  if (isHyperbolic(innovations)) return joint?.shapeFit() ?? fitHyperbolic(HYPERBOLIC[innovations], first);
  const { distances } = joint?.residuals ?? first;
  const problem = new ShapeProblem(ELLIPTICAL[innovations], first.sample.length, distances);
  if (estimator !== "joint-ml") return problem.estimate(estimator);
  // Without a Hessian, the errors of efficient moments are the ones that hold for a wrong family.
  return covariance === "latent-factor"
    ? joint!.shapeFit()
    : problem.adopt(joint!.shapePoint, joint!.converged);
}

function latentErrors(fit: JointFit): DynamicErrors & Pick<PortfolioFit, "meanErrors"> {
  const size = fit.residuals.sample.length;
  const influences = fit.covarianceInfluences();
  return {
    meanErrors: influences.slice(0, size).map((series) => dot(series, series) / series.length ** 2),
    centres: new Float64Array(0),
    dynamics: errorCovariance(influences.slice(size)),
  };
}
