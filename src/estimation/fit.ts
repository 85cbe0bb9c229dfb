import type { ParameterValues } from "../filter/filter.js";
import { modelOf } from "../filter/model.js";
import type { ModelSpec } from "../filter/specification.js";
import { InputError } from "../input-error.js";
import { Posterior } from "./posterior.js";
import { checkSample, type Sample } from "./sample.js";
import { findMaximum, type Starts } from "./search.js";
import { standardErrors } from "./standard-errors.js";

export type { Sample };

export interface FitOptions extends Starts {
  /** Also work out `robustStandardError`, which can take as long as the fit. */
  readonly robust?: boolean;
}

export interface Estimate {
  readonly estimate: number;
  /** Null at a bound, and where the information matrix is singular. */
  readonly standardError: number | null;
  readonly robustStandardError?: number | null;
}

export interface FitResult {
  readonly model: ModelSpec;
  readonly observations: number;
  /** The total, without the priors. */
  readonly logLikelihood: number;
  readonly converged: boolean;
  readonly parameters: Record<string, Estimate>;
  /** How many parameters were estimated, which is what the information criteria charge for. */
  readonly freeParameters: number;
  readonly aic: number;
  readonly bic: number;
  readonly hqc: number;
}

const LEAST_OBSERVATIONS = 10;

/** Maximum likelihood, or the posterior mode for a model with priors. The same input gives the same fit. */
export function fitModel(spec: ModelSpec, sample: Sample, options: FitOptions = {}): FitResult {
  const model = modelOf(spec);
  checkSample(model, sample);
  const count = sample.observations.length;
  const freeParameters = model.parameters.filter(
    (parameter) => parameter.meanOfCovariate === undefined,
  ).length;
  const needed = Math.max(LEAST_OBSERVATIONS, freeParameters + 1);
  if (count < needed)
    throw new InputError(`${spec.name} needs at least ${needed} observations, and has ${count}`);
  if (sample.observations.every((value) => value === sample.observations[0])) {
    throw new InputError(
      `all ${count} observations are ${sample.observations[0]}, so there is no scale to fit`,
    );
  }

  const posterior = new Posterior(spec, sample);
  const best = findMaximum(posterior, options);
  if (!Number.isFinite(best.value))
    throw new InputError(`${spec.name} gives these observations no finite likelihood`);

  const errors = standardErrors(posterior, best.point, options.robust ?? false);
  const estimates = posterior.parametersAt(best.point);
  const logLikelihood = posterior.likelihood.evaluate(estimates);
  const entries = model.parameters.map(({ name }, i) => {
    const plain = { estimate: estimates[i]! + 0, standardError: errors.plain[i]! };
    return [name, options.robust ? { ...plain, robustStandardError: errors.robust[i] } : plain];
  });
  const criterion = (charge: number): number => charge * freeParameters - 2 * logLikelihood;
  return {
    model: spec,
    observations: count,
    logLikelihood,
    converged: best.converged,
    parameters: Object.fromEntries(entries),
    freeParameters,
    aic: criterion(2),
    bic: criterion(Math.log(count)),
    hqc: criterion(2 * Math.log(Math.log(count))),
  };
}

export function estimatesOf(
  parameters: Readonly<Record<string, { readonly estimate: number }>>,
): ParameterValues {
  return Object.fromEntries(Object.entries(parameters).map(([name, { estimate }]) => [name, estimate]));
}
