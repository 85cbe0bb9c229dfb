import type { ParameterValues } from "../filter/filter.js";
import { LINKS } from "../filter/links.js";
import { modelOf } from "../filter/model.js";
import type { ModelSpec } from "../filter/specification.js";

/** A level is started no further than this from its typical value, since a constant may sit on a bound. */
const LEVEL_REACH = 2;

const firstStages = new WeakMap<ModelSpec, ModelSpec | null>();

/**
 * The model with one scale component and nothing else moving, or null if it is that already.
 * Null too if every persistence has a prior, since the priors then pick out one maximum and start near it.
 */
export function firstStage(spec: ModelSpec): ModelSpec | null {
  if (!firstStages.has(spec)) firstStages.set(spec, simplify(spec));
  return firstStages.get(spec)!;
}

function simplify(spec: ModelSpec): ModelSpec | null {
  const persistences = [...modelOf(spec).names].filter((name) => name.endsWith(".persistence"));
  if (persistences.every((name) => name in spec.priors)) return null;
  const shapes = Object.entries(spec.shapes);
  const hasMovingShape = shapes.some(([, choice]) => typeof choice === "object");
  if (!hasMovingShape && spec.scale.components < 2 && spec.location.dynamics !== "qar") return null;
  return {
    ...spec,
    location: { ...spec.location, dynamics: spec.location.dynamics === "zero" ? "zero" : "constant" },
    scale: { ...spec.scale, components: spec.scale.components === 0 ? 0 : 1 },
    shapes: Object.fromEntries(
      shapes.map(([name, choice]) => [name, typeof choice === "object" ? "estimated" : choice]),
    ),
    covariates: [],
    fixed: {},
  };
}

/** Where to start the full model, given the first stage's estimates. Missing values stay typical. */
export function secondStageStarts(spec: ModelSpec, first: ParameterValues): ParameterValues[] {
  const common = { ...first, ...shapeLevels(spec, first) };
  return spec.scale.components === 2
    ? componentSplits(first).map((split) => ({ ...common, ...split }))
    : [common];
}

function shapeLevels(spec: ModelSpec, first: ParameterValues): ParameterValues {
  const levels: Record<string, number> = {};
  for (const [name, choice] of Object.entries(spec.shapes)) {
    if (typeof choice !== "object") continue;
    const { link, start } = modelOf(spec).family.shapes.find(
      (shape) => shape.name === name || shape.group === name,
    )!;
    const typical = LINKS[link].state(start, choice.floor);
    const level = LINKS[link].state(first[`${name}.inverseIndex`] ?? first[name]!, choice.floor);
    const near = Math.min(Math.max(level, typical - LEVEL_REACH), typical + LEVEL_REACH);
    if (Number.isFinite(near)) levels[`${name}.level`] = near;
  }
  return levels;
}

/**
 * Two-component likelihoods have two kinds of maximum: a slow and a medium component that share the
 * response, or the single component with a short-lived correction. This starts one search near each.
 */
function componentSplits(first: ParameterValues): ParameterValues[] {
  const {
    "scale.persistence": persistence = 0,
    "scale.response": response = 0,
    "scale.leverage": leverage = 0,
  } = first;
  const decay = 1 - persistence;
  const shared = {
    "scale.persistence": 1 - decay / 3,
    "scale.response": response / 2,
    "scale.leverage": leverage / 4,
    "scale2.persistence": Math.max(1 - 4 * decay, 0.5),
    "scale2.response": response / 2,
    "scale2.leverage": leverage,
  };
  const corrected = {
    "scale2.persistence": 0.4,
    "scale2.response": -response / 3,
    "scale2.leverage": leverage / 2,
  };
  return [shared, corrected];
}
