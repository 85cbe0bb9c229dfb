import type { Family, Information, Shape } from "../distributions/family.js";
import { InputError } from "../input-error.js";
import { derivative } from "../numerics/derivatives.js";
import { type Expression, lift } from "../numerics/expression.js";
import type { Range } from "../numerics/interpolation.js";
import { LINKS } from "./links.js";
import { checkRange, type ModelParts, type State, within } from "./model-parts.js";
import type { ModelSpec, MovingShape, Scaling } from "./spec-fields.js";

/** Far beyond any fitted state (a tail index of 22,000), but it keeps every formula finite. */
const STATE_LIMIT = 10;
/** More than the error of the link and its table, so that a shape at its limit never reads as beyond it. */
const LIMIT_MARGIN = 1e-12;
const TYPICAL_RESPONSE: Readonly<Record<Scaling, number>> = {
  none: 0.05,
  "inverse-root": 0.03,
  inverse: 0.01,
};

/** One shape, or a group of shapes with one value. */
export interface ShapeEquation {
  /** Into the family's shapes. */
  readonly indices: readonly number[];
  readonly value: Expression;
  /** The value with the state at the level to which it returns, given how far the log scale is from its mean. */
  normalValue(departure: Expression): Expression;
  readonly moving?: {
    readonly state: State;
    /** Sets the next state, given the score by this one. */
    advance(score: Expression, information: Information, departure: Expression): void;
  };
}

export function shapeEquations(parts: ModelParts, family: Family): ShapeEquation[] {
  return [...groupShapes(parts.spec, family)].map(([name, indices]) => {
    const shape = family.shapes[indices[0]!]!;
    const choice = parts.spec.shapes[name] ?? "estimated";
    if (typeof choice === "object") return movingShape(parts, { ...shape, name }, indices, choice);
    const value =
      choice === "estimated"
        ? parts.parameter(shape.link === "tailIndex" ? `${name}.inverseIndex` : name, shape.start, {
            range: shape.bounds,
            usual: usualValues(shape),
          })
        : lift(pinnedValue({ ...shape, name }, choice));
    return { indices, value, normalValue: () => value };
  });
}

function groupShapes(spec: ModelSpec, family: Family): Map<string, number[]> {
  const named = new Set(Object.keys(spec.shapes));
  const known = new Set(family.shapes.flatMap(({ name, group }) => (group ? [group, name] : [name])));
  const unknown = [...named].find((name) => !known.has(name));
  if (unknown !== undefined) {
    throw new InputError(`shapes: ${family.name} has no shape "${unknown}", only ${[...known].join(", ")}`);
  }
  const groups = new Map<string, number[]>();
  for (const [index, { name, group }] of family.shapes.entries()) {
    const isGrouped = group !== undefined && named.has(group);
    if (isGrouped && named.has(name)) throw new InputError(`shapes: give "${group}" or "${name}", not both`);
    const key = isGrouped ? group : name;
    groups.set(key, [...(groups.get(key) ?? []), index]);
  }
  return groups;
}

/** A specification speaks of the tail index, and a family of its inverse. The map is its own inverse. */
function translate(shape: Shape, value: number): number {
  return shape.link === "tailIndex" ? 1 / value : value;
}

/** With a tail index below 1, a modest share of zero returns is enough for the scale to collapse onto them. */
function usualValues({ link, bounds }: Shape): Range {
  return link === "tailIndex" ? [bounds[0], Math.min(bounds[1], 1)] : bounds;
}

function ordered([first, second]: readonly number[]): Range {
  return [Math.min(first!, second!), Math.max(first!, second!)];
}

function pinnedValue(shape: Shape, choice: number | "infinite"): number {
  const place = `shapes.${shape.name}`;
  const range = ordered(shape.bounds.map((bound) => translate(shape, bound)));
  if (choice !== "infinite") return translate(shape, checkRange(place, choice, range));
  if (shape.link === "tailIndex" && range[1] === Infinity) return 0;
  throw new InputError(`${place}: this shape cannot be infinite`);
}

function stateRange(shape: Shape, { floor, limits }: MovingShape): Range {
  if (floor > 0 && shape.link !== "log" && shape.link !== "tailIndex") {
    throw new InputError(`shapes.${shape.name}.floor: only a positive shape can have a floor`);
  }
  const values = limits?.map((limit) => pinnedValue({ ...shape, name: `${shape.name}.limits` }, limit));
  const [low, high] = ordered((values ?? shape.bounds).map((value) => LINKS[shape.link].state(value, floor)));
  const range: Range = [
    Math.max(low + LIMIT_MARGIN, -STATE_LIMIT),
    Math.min(high - LIMIT_MARGIN, STATE_LIMIT),
  ];
  if (range[0] < range[1]) return range;
  throw new InputError(`shapes.${shape.name}: its floor and limits leave no room to move`);
}

function movingShape(parts: ModelParts, shape: Shape, indices: number[], choice: MovingShape): ShapeEquation {
  const { name } = shape;
  const link = LINKS[shape.link];
  const range = stateRange(shape, choice);
  const start = link.state(shape.start, choice.floor);
  const usual = ordered(usualValues(shape).map((value) => link.state(value, choice.floor)));
  const level = parts.parameter(`${name}.level`, Number.isFinite(start) ? start : 0, { range, usual });
  const state = parts.state(name, level, range);
  const value = link.value(state.variable, choice.floor);

  const persistence = parts.persistence(name, 0.85, [-0.9, 0.999]);
  const response = parts.parameter(`${name}.response`, TYPICAL_RESPONSE[choice.scaling]);
  const lagged = choice.dynamics === "qarma" && {
    response: parts.parameter(`${name}.laggedResponse`, 0),
    score: parts.state(`${name}.lastScore`, lift(0)),
  };
  const slope = choice.followsScale ? parts.parameter(`${name}.followsScale`, 0) : null;
  const covariates = parts.covariateTerm(name);
  // ω′ = ω + β·tanh(λ₁ + λ₂). Jumps do not shrink with the scale, so in a calm they are further out in the tail.
  const levelAt = (departure: Expression): Expression =>
    slope ? within(level.plus(departure.tanh().times(slope)), range) : level;
  const light = lightTail(shape, choice, state.variable, value);

  function advance(score: Expression, information: Information, departure: Expression): void {
    // ω′ + φ·(ϑ − ω′) + covariates
    const target = levelAt(departure);
    const drift = state.variable.minus(target).times(persistence).plus(target).plus(covariates);
    // I by the state ϑ is I by the shape times (∂shape/∂ϑ)², and u = s/I^p.
    const byState = information.shape?.(indices)?.times(derivative(value, state.variable).square());
    const plain = score.times(parts.gain(choice.scaling, byState, `shapes.${name}`));
    const scaled = light ? light.restate(plain) : plain;
    // step = κ·u + κ′·u₋₁
    let step = scaled.times(response);
    if (lagged) {
      step = step.plus(lagged.score.variable.times(lagged.response));
      lagged.score.next = scaled;
    }
    // ϑ ← drift + cap·tanh(step/cap), or drift + step without a cap
    const cap = choice.maxStep === null ? null : (light?.excess ?? lift(0)).plus(choice.maxStep);
    state.next = drift.plus(cap === null ? step : step.over(cap).tanh().times(cap));
  }
  return {
    indices,
    value,
    normalValue: (departure) => link.value(levelAt(departure), choice.floor),
    moving: { state, advance },
  };
}

const INFORMATION_POWER: Readonly<Record<Scaling, number>> = { none: 0, "inverse-root": 0.5, inverse: 1 };

/**
 * A tail's information falls as 1/η², so a light tail's scaled score is nearly all noise, which the cap on
 * its steps turns into a drift upwards. Above `lightFrom` the information stops falling, and the cap grows by
 * the `excess` of the state, so that a crash takes any light tail as far as it would take that one.
 */
function lightTail(
  shape: Shape,
  { lightFrom, floor, scaling }: MovingShape,
  state: Expression,
  inverseIndex: Expression,
): { excess: Expression; restate(scaledScore: Expression): Expression } | null {
  if (lightFrom === undefined) return null;
  if (shape.link !== "tailIndex" || lightFrom <= floor)
    throw new InputError(`shapes.${shape.name}.lightFrom: expected a tail index above the floor`);
  const edge = LINKS.tailIndex.state(1 / lightFrom, floor);
  // (η₀/η)^(2p)
  const damping = inverseIndex.times(lightFrom).absPower(2 * INFORMATION_POWER[scaling]);
  return {
    excess: state.minus(edge).atLeast(0),
    restate: (scaledScore) => state.ifAtMost(edge, scaledScore, scaledScore.times(damping)),
  };
}
