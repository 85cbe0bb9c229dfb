import { InputError } from "../input-error.js";
import { modelOf } from "./model.js";
import { checkGuards } from "./parameters.js";
import { fieldsSchema, type ModelSpec } from "./spec-fields.js";

export { type ModelSpec, type ModelSpecInput, specOverridesSchema } from "./spec-fields.js";

export const modelSpecSchema = fieldsSchema.superRefine(
  (spec, context) => {
    const fault = faultIn(spec);
    if (fault !== null) context.addIssue({ code: "custom", message: fault });
  },
  { when: ({ issues }) => issues.length === 0 },
);

/** True for a model of a positive series, which takes the values themselves rather than log returns. */
export function observesValues(spec: ModelSpec): boolean {
  return modelOf(spec).family.support === "positive";
}

function faultIn(spec: ModelSpec): string | null {
  try {
    checkGuards(spec);
    return null;
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
}
