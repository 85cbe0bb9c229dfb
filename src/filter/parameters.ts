import { InputError } from "../input-error.js";
import type { ParameterValues } from "./filter.js";
import type { Model } from "./model.js";
import { checkRange, type Parameter } from "./model-parts.js";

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
