import type { z } from "zod";
import { InputError } from "./input-error.js";

/** Parses `value`, or throws an `InputError` that names `place` and each offending key. */
export function validate<Schema extends z.ZodType>(
  schema: Schema,
  value: unknown,
  place: string,
): z.output<Schema> {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const faults = result.error.issues.slice(0, 5).flatMap((issue) => describeIssue(issue, []));
  throw new InputError(`${place}: ${faults.join("; ")}`);
}

function describeIssue(issue: z.core.$ZodIssue, parent: readonly PropertyKey[]): string[] {
  const path = [...parent, ...issue.path];
  if (issue.code === "unrecognized_keys") {
    return issue.keys.slice(0, 5).map((key) => `unknown key "${formatPath([...path, key])}"`);
  }
  if (issue.code === "invalid_union") {
    // The branch that accepted the value's type knows what is wrong inside it.
    const closest = issue.errors.find((branch) => !branch.some(isWrongType));
    if (closest) return closest.slice(0, 5).flatMap((inner) => describeIssue(inner, path));
  }
  return [path.length === 0 ? issue.message : `${formatPath(path)}: ${issue.message}`];
}

function isWrongType(issue: z.core.$ZodIssue): boolean {
  return issue.path.length === 0 && (issue.code === "invalid_type" || issue.code === "invalid_value");
}

function formatPath(path: readonly PropertyKey[]): string {
  const parts = path.map((key) => (typeof key === "number" ? `[${key}]` : `.${String(key).slice(0, 80)}`));
  return parts.join("").replace(/^\./, "");
}
