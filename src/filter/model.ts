import type { Family } from "../distributions/family.js";
import { FAMILIES } from "../distributions/registry.js";
import { InputError } from "../input-error.js";
import { gradient, substitute } from "../numerics/derivatives.js";
import { type Expression, lift, variable } from "../numerics/expression.js";
import type { Range } from "../numerics/interpolation.js";
import { locationEquation } from "./location-equation.js";
import { ModelParts, type Parameter, type State, within } from "./model-parts.js";
import { type NewsCondition, newsConditions, scaleEquation } from "./scale-equation.js";
import { type ShapeEquation, shapeEquations } from "./shape-equations.js";
import type { ModelSpec } from "./spec-fields.js";

/**
 * One step of a score-driven model, as formulas of its parameters, states, observation and covariates.
 * The live filter, the likelihood and its derivatives are all compiled from this.
 */
export interface Model {
  readonly family: Family;
  readonly parameters: readonly Parameter[];
  readonly newsConditions: readonly NewsCondition[];
  /** Every name that a prior or a fixed value may refer to. */
  readonly names: ReadonlySet<string>;
  readonly states: readonly State[];
  /** The states of the moving shapes, whose functions are worth tabulating. */
  readonly shapeRanges: ReadonlyMap<Expression, Range>;
  readonly observation: Expression;
  /** As `RangeMeter` restates it. */
  readonly range: Expression;
  readonly readsRange: boolean;
  readonly covariates: readonly Expression[];
  readonly location: Expression;
  readonly logScale: Expression;
  readonly scale: Expression;
  readonly shape: readonly Expression[];
  readonly normalShape: readonly Expression[];
  readonly residual: Expression;
  readonly logLikelihood: Expression;
}

/** Wider than any real residual, and narrow enough that its powers stay finite. */
const RESIDUAL_RANGES: Readonly<Record<Family["support"], Range>> = {
  real: [-1e12, 1e12],
  positive: [1e-12, 1e12],
};

/** Specifications can arrive over the network, so only so many are remembered. */
const REMEMBERED_MODELS = 256;
const bySpec = new WeakMap<ModelSpec, Model>();
const byContent = new Map<string, Model>();

/** Equal specifications share one model, and so its compiled code. Throws `InputError` for one that is unsound. */
export function modelOf(spec: ModelSpec): Model {
  const known = bySpec.get(spec);
  if (known) return known;
  const key = JSON.stringify({ ...spec, name: undefined, priors: undefined, bounds: undefined });
  const model = byContent.get(key) ?? buildModel(spec);
  byContent.set(key, model);
  if (byContent.size > REMEMBERED_MODELS) byContent.delete(byContent.keys().next().value!);
  bySpec.set(spec, model);
  return model;
}

/** Wraps `build` so that it runs once for each model. */
export function oncePerModel<Result>(build: (model: Model) => Result): (model: Model) => Result {
  const results = new WeakMap<Model, Result>();
  return (model) => {
    if (!results.has(model)) results.set(model, build(model));
    return results.get(model)!;
  };
}

export const variablesOf = (parts: readonly (Parameter | State)[]): Expression[] =>
  parts.map((part) => part.variable);

function buildModel(spec: ModelSpec): Model {
  const family = FAMILIES.get(spec.family);
  if (!family)
    throw new InputError(`family: "${spec.family}" is not one of ${[...FAMILIES.keys()].join(", ")}`);
  const parts = new ModelParts(spec);
  const equations = shapeEquations(parts, family);
  const equationOf = (index: number): ShapeEquation =>
    equations.find(({ indices }) => indices.includes(index))!;
  const shape = family.shapes.map((_, index) => equationOf(index).value);
  const {
    logScale,
    scale,
    slowScale,
    departure,
    advance: advanceScale,
  } = scaleEquation(parts, family, shape);
  const centre = locationEquation(parts, family, scale, shape);
  checkNames(parts);

  const observation = variable();
  const errorMean = spec.location.martingale ? meanOf(family, shape) : lift(0);
  // y = μ + σ·(ε − m), so ε = (y − μ)/σ + m, where m is E[ε] under `martingale` and otherwise 0.
  const residualAt = (divisor: Expression): Expression =>
    within(observation.minus(centre.value).over(divisor).plus(errorMean), RESIDUAL_RANGES[family.support]);
  const [residual, slowResidual] = [residualAt(scale), residualAt(slowScale)];
  const moving = equations.flatMap((equation) => equation.moving ?? []);
  const scores = scoresOf(
    parts,
    family,
    shape,
    errorMean,
    moving.map(({ state }) => state.variable),
  );

  const information = family.information?.(shape) ?? {};
  centre.advance(scores.location(residual), information);
  // The scale's score is s = ∂ ln f(y)/∂λ = −(ε − m)·∂ ln f/∂ε − 1, with ε taken without the burst factor.
  // For the generalised t with m = 0, that is (η + 1)·b − 1, where b = x/(1 + x) and x = (|ε|/2w)^υ/η.
  const slowScore = scores.location(slowResidual);
  const size = slowScore.times(slowResidual);
  advanceScale(
    { residual: slowResidual, size, score: size.minus(slowScore.times(errorMean)).minus(1) },
    information,
  );
  for (const [index, { advance }] of moving.entries())
    advance(scores.shapes[index]!(residual), information, departure);
  for (const state of parts.states) state.next = within(state.next, state.range);

  return {
    family,
    parameters: parts.parameters,
    newsConditions: newsConditions(parts),
    names: parts.names,
    states: parts.states,
    shapeRanges: new Map(moving.map(({ state }) => [state.variable, state.range])),
    observation,
    range: parts.range,
    readsRange: parts.states.some(({ next }) => next.sources.includes(parts.range)),
    covariates: parts.covariates,
    location: centre.value.minus(errorMean.times(scale)),
    logScale,
    scale,
    shape,
    normalShape: family.shapes.map((_, index) => equationOf(index).normalValue(departure)),
    residual,
    // ln f(y) = ln f(ε) − ln σ
    logLikelihood: family.logDensity(residual, shape).minus(logScale),
  };
}

type Score = (residual: Expression) => Expression;

/** `−∂ ln f/∂z`, and the score by each moving shape's state, which also moves the mean of the error. */
function scoresOf(
  parts: ModelParts,
  family: Family,
  shape: readonly Expression[],
  errorMean: Expression,
  states: readonly Expression[],
): { location: Score; shapes: Score[] } {
  const parameters = new Set(variablesOf(parts.parameters));
  const z = variable();
  const density = { output: family.logDensity(z, shape), weight: lift(1) };
  const [byZ, ...byStates] = gradient([density], [z, ...states], parameters);
  const throughMean = gradient([{ output: errorMean, weight: byZ! }], states, parameters);
  const asScore =
    (formula: Expression): Score =>
    (residual) =>
      substitute(formula, new Map([[z, residual]]));
  return {
    location: asScore(byZ!.negate()),
    // s = ∂ ln f/∂ϑ + ∂ ln f/∂ε · ∂m/∂ϑ, for the state ϑ and the mean m of the error
    shapes: byStates.map((score, index) => asScore(score.plus(throughMean[index]!))),
  };
}

function meanOf(family: Family, shape: readonly Expression[]): Expression {
  if (family.mean) return family.mean(shape);
  throw new InputError(`location.martingale: ${family.name} has no closed-form mean`);
}

function checkNames({ spec, names, equations }: ModelParts): void {
  const unknown = Object.keys(spec.fixed).find((name) => !names.has(name));
  if (unknown !== undefined) throw new InputError(`fixed: the model has no parameter "${unknown}"`);
  if (spec.covariates.length === 0) return;
  if (new Set(spec.covariates).size < spec.covariates.length)
    throw new InputError("covariates: a name is repeated");
  if (spec.covariatesIn.length === 0 || spec.covariatesIn.some((name) => !equations.has(name))) {
    throw new InputError(
      `covariatesIn: expected some of the model's moving equations (${[...equations].join(", ")})`,
    );
  }
}
