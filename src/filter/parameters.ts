import { InputError } from "../input-error.js";
import type { Range } from "../numerics/interpolation.js";
import type { ParameterValues } from "./filter.js";
import { type Model, modelOf } from "./model.js";
import { checkRange, type Parameter } from "./model-parts.js";
import type { ModelSpec } from "./spec-fields.js";

/** A fit that ends on a condition meets it only to rounding, and a printed one to a few digits. */
const NEWS_TOLERANCE = 1e-6;

/** In the order of `model.parameters`. Throws `InputError` naming one that is missing, unknown or out of range. */
export function parameterVector(model: Model, values: ParameterValues): Float64Array {
  const vector = new Float64Array(model.parameters.length);
  const unknown = Object.keys(values).find((key) => !model.parameters.some(({ name }) => name === key));
  if (unknown !== undefined) throw new InputError(`parameter "${unknown.slice(0, 120)}" is not in the model`);
  for (const [index, { name, range }] of model.parameters.entries()) {
    const value = values[name];
    if (value === undefined) throw new InputError(`parameter "${name}" is missing`);
    vector[index] = checkRange(`parameter "${name}"`, value, range);
  }
  for (const { weights } of model.newsConditions) {
    let total = 0;
    for (const [name, weight] of weights) total += weight * values[name]!;
    if (total >= -NEWS_TOLERANCE) continue;
    const terms = [...weights].map(([name, weight], i) =>
      i === 0 ? name : `${weight < 0 ? "-" : "+"} ${name}`,
    );
    throw new InputError(`parameters: ${terms.join(" ")} is negative, which scale.nonNegativeNews forbids`);
  }
  return vector;
}

export function namedValues(model: Model, vector: ArrayLike<number>): ParameterValues {
  return Object.fromEntries(model.parameters.map(({ name }, index) => [name, vector[index]!]));
}

/** A value stated for observations of scale 1, restated for observations of this scale. */
export function atScale({ units }: Parameter, value: number, scale: number): number {
  if (units === "log") return value + Math.log(scale);
  return units === "observation" ? value * scale : value;
}

/** Where a fit may put a parameter, for observations of this scale. */
export function fittingRange(spec: ModelSpec, parameter: Parameter, scale: number): Range {
  const [low, high] = (spec.bounds[parameter.name] ?? parameter.usual).map((bound) =>
    atScale(parameter, bound, scale),
  );
  return [Math.max(low!, parameter.range[0]), Math.min(high!, parameter.range[1])];
}

/** The priors' means where there are any, moved as needed to meet the bounds and conditions. */
export function typicalVector(spec: ModelSpec, scale: number): number[] {
  const { parameters, newsConditions } = modelOf(spec);
  return parameters.map((parameter) => {
    const { name } = parameter;
    const value = atScale(parameter, spec.priors[name]?.mean ?? parameter.start, scale);
    const isNews = newsConditions.some(({ replaces }) => replaces === name);
    if (isNews) return name.endsWith(".leverage") ? 0 : Math.max(value, 0);
    const [low, high] = fittingRange(spec, parameter, scale);
    return Math.min(Math.max(value, low), high);
  });
}

/** Throws `InputError` for a prior or a bound that the model cannot honour. */
export function checkGuards(spec: ModelSpec): void {
  const { names, parameters, newsConditions } = modelOf(spec);
  for (const key of ["priors", "bounds"] as const) {
    const unknown = Object.keys(spec[key]).find((name) => !names.has(name));
    if (unknown !== undefined) throw new InputError(`${key}: the model has no parameter "${unknown}"`);
  }
  const news = newsConditions.find(({ replaces }) => replaces in spec.bounds);
  if (news) throw new InputError(`bounds: ${news.replaces} cannot be bounded under scale.nonNegativeNews`);
  for (const parameter of parameters) {
    const [low, high] = fittingRange(spec, parameter, 1);
    if (low > high) throw new InputError(`bounds: no value of ${parameter.name} is left between its bounds`);
  }
}
