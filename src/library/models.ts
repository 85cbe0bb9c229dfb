import { estimatesOf, type FitResult, fitModel } from "../estimation/fit.js";
import { createFilter as filterOf } from "../filter/create-filter.js";
import type { Filter } from "../filter/filter.js";
import { type ModelChoice, resolveModel } from "../filter/presets.js";
import { InputError } from "../input-error.js";
import { quote, toNumber } from "../market/tick-checks.js";

export interface FitOptions {
  /** A preset's name or a specification; `default` when left out. */
  readonly model?: ModelChoice;
  /** A column for each of the model's covariates, in its order, as long as the observations. */
  readonly covariates?: readonly ArrayLike<number>[];
  /** For each bar, the log of its high over its low, both stretched to take in the close before; 0 if unknown. */
  readonly ranges?: ArrayLike<number>;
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
    observations: numbersOf(observations, "observation"),
    covariates: options.covariates?.map((column, index) =>
      numbersOf(column, `covariate ${index + 1}, value`),
    ),
    ranges: options.ranges && numbersOf(options.ranges, "range"),
  };
  const start = options.start && estimatesOf(options.start.parameters);
  return fitModel(resolveModel(options.model ?? "default"), sample, { start });
}

/**
 * A filter at its long-run state. Read its forecast, then `update` it with each observation. An observation
 * that is not a finite number throws an `InputError` and changes nothing.
 */
export function createFilter({ model, parameters }: Fitted): Filter {
  const filter = filterOf(resolveModel(model), estimatesOf(parameters));
  const update = filter.update.bind(filter);
  filter.update = (observation, covariates): void => {
    if (!Number.isFinite(observation)) throw notANumber("the observation", observation);
    update(observation, covariates);
  };
  return filter;
}

/** `Float64Array.from` alone would read null, "" and false as a return of 0. */
function numbersOf(values: ArrayLike<unknown>, kind: string): Float64Array {
  return Float64Array.from(values, (value, index) => {
    const number = toNumber(value);
    if (!Number.isFinite(number)) throw notANumber(`${kind} ${index + 1}`, value);
    return number;
  });
}

function notANumber(place: string, value: unknown): InputError {
  return new InputError(`${place} is ${quote(value)}, which is not a finite number`);
}
