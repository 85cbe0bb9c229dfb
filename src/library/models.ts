import { estimatesOf, type FitResult, fitModel } from "../estimation/fit.js";
import { createFilter as filterOf } from "../filter/create-filter.js";
import type { Filter } from "../filter/filter.js";
import { type ModelChoice, resolveModel } from "../filter/presets.js";

export interface FitOptions {
  /** A preset's name or a specification; `default` when left out. */
  readonly model?: ModelChoice;
  /** A column for each of the model's covariates, in its order, as long as the observations. */
  readonly covariates?: readonly ArrayLike<number>[];
  /** An earlier fit to start from. */
  readonly start?: Fitted;
}

/** A model with its estimates: what `fit` returns, `tailwatch fit --json` prints and the service stores. */
export interface Fitted {
  readonly model: ModelChoice;
  readonly parameters: Readonly<Record<string, { readonly estimate: number }>>;
}

/** Fits a model to log returns, oldest first, or to the values of a positive series. */
export function fit(observations: ArrayLike<number>, options: FitOptions = {}): FitResult {
  const sample = {
    observations: Float64Array.from(observations),
    covariates: options.covariates?.map((column) => Float64Array.from(column)),
  };
  const start = options.start && estimatesOf(options.start.parameters);
  return fitModel(resolveModel(options.model ?? "default"), sample, { start });
}

/** A filter at its long-run state. Read its forecast, then `update` it with each observation. */
export function createFilter({ model, parameters }: Fitted): Filter {
  return filterOf(resolveModel(model), estimatesOf(parameters));
}
