/** Models that differ from a given one only in their shapes. */
import { modelOf } from "../filter/model.js";
import type { ModelSpec } from "../filter/specification.js";
import { tailsOf } from "./tails.js";

type Shapes = ModelSpec["shapes"];

export function hasMovingShape(spec: ModelSpec): boolean {
  return Object.values(spec.shapes).some((choice) => typeof choice === "object");
}

/** The log scale is a linear sum of independent steps, which is what the closed forms need. */
export function isLinear(spec: ModelSpec): boolean {
  return !hasMovingShape(spec) && !spec.scale.burst && spec.covariates.length === 0;
}

/** Each moving shape becomes one to estimate. */
export function withConstantShapes(spec: ModelSpec): ModelSpec {
  const entries = Object.entries(spec.shapes).map(([name, choice]) => [
    name,
    typeof choice === "object" ? "estimated" : choice,
  ]);
  return { ...replaceShapes(spec, Object.fromEntries(entries)), name: `${spec.name} with constant shapes` };
}

/** One state for the whole tail, with its steps capped so that a crash does not derail the fit. */
export function withMovingTail(spec: ModelSpec): ModelSpec {
  const { family } = modelOf(spec);
  const { name, group } = family.shapes[tailsOf(family)[0]!.indices[0]!]!;
  const moving = { dynamics: "qar", scaling: "inverse", floor: 0, limits: null, maxStep: 0.7 } as const;
  return { ...withShapes(spec, { [group ?? name]: moving }), name: `${spec.name} with a moving tail` };
}

/** Naming a group replaces its members, and naming the members, all of them, replaces the group. */
export function withShapes(spec: ModelSpec, changes: Shapes): ModelSpec {
  const shapes = { ...spec.shapes };
  for (const { name, group } of modelOf(spec).family.shapes) {
    if (group === undefined) continue;
    if (group in changes) delete shapes[name];
    if (name in changes) delete shapes[group];
  }
  return replaceShapes(spec, { ...shapes, ...changes });
}

/** Drops whatever referred to a parameter or an equation that is gone. */
function replaceShapes(spec: ModelSpec, shapes: Shapes): ModelSpec {
  const stillMoves = (equation: string): boolean =>
    !(equation in spec.shapes) || typeof shapes[equation] === "object";
  const covariatesIn = spec.covariatesIn.filter(stillMoves);
  const covariates = covariatesIn.length > 0 ? spec.covariates : [];
  const bare = { ...spec, shapes, covariates, covariatesIn, fixed: {}, bounds: {}, priors: {} };
  const { names } = modelOf(bare);
  const remaining = <Value>(byName: Record<string, Value>): Record<string, Value> =>
    Object.fromEntries(Object.entries(byName).filter(([name]) => names.has(name)));
  return {
    ...bare,
    fixed: remaining(spec.fixed),
    bounds: remaining(spec.bounds),
    priors: remaining(spec.priors),
  };
}
