import type { Model } from "../filter/model.js";
import { InputError } from "../input-error.js";

export interface Sample {
  readonly observations: Float64Array;
  /** Each bar's range, as `Filter.update` takes it; 0 where it is not known. */
  readonly ranges?: Float64Array;
  /** One array a covariate. Element t is known with observation t, and drives the forecast of the next. */
  readonly covariates?: readonly Float64Array[];
}

export function checkSample(model: Model, { observations, ranges, covariates = [] }: Sample): void {
  const isPositive = model.family.support === "positive";
  const bad = observations.findIndex((value) => !Number.isFinite(value) || (isPositive && value <= 0));
  if (bad >= 0) {
    const expected = isPositive ? `positive, as ${model.family.name} needs` : "a finite number";
    throw new InputError(`observation ${bad + 1} is ${observations[bad]}, which is not ${expected}`);
  }
  if (
    ranges &&
    (ranges.length !== observations.length || !ranges.every((range) => range >= 0 && range < Infinity))
  )
    throw new InputError("ranges needs a finite value of 0 or more for each observation");
  if (covariates.length < model.covariates.length) {
    throw new InputError(
      `the model needs ${model.covariates.length} covariates, and has ${covariates.length}`,
    );
  }
  for (const [index, values] of covariates.slice(0, model.covariates.length).entries()) {
    if (values.length !== observations.length || !values.every(Number.isFinite)) {
      throw new InputError(`covariate ${index + 1} needs one finite value for each observation`);
    }
  }
}

export function meanOf(values: Float64Array): number {
  let total = 0;
  for (const value of values) total += value;
  return total / values.length;
}

/** The mean absolute observation, which one crash moves far less than it does the standard deviation. */
export function typicalSize(observations: Float64Array): number {
  return meanOf(observations.map(Math.abs));
}
