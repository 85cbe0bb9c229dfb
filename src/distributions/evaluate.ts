import { compileFunction } from "../numerics/compile.js";
import { derivative } from "../numerics/derivatives.js";
import { type Expression, lift, variable } from "../numerics/expression.js";
import type { Random } from "../numerics/random.js";
import type { Family } from "./family.js";

/** One entry for each parameter of a distribution at location 0 and scale 1. */
export interface ByParameter<Value> {
  readonly location: Value;
  readonly logScale: Value;
  readonly shapes: readonly Value[];
}

/** A family at given shapes, in plain numbers. What the family has no formula for is null. */
export interface Distribution {
  /** As the family's own members take it. */
  readonly shape: readonly number[];
  readonly information: ByParameter<number | null>;
  readonly mean: number | null;
  readonly massBelowZero: number | null;
  logDensity(z: number): number;
  scores(z: number): ByParameter<number>;
  cdf(z: number): number;
  quantile(probability: number): number;
  tailMean(probability: number): number;
  sample(random: Random): number;
}

type Formulas = Record<"derived" | "summary" | "logDensity" | "scores", (...values: number[]) => number[]>;

const compiled = new WeakMap<Family, Formulas>();

export function distributionOf(family: Family, values: readonly number[]): Distribution {
  const formulas = compiled.get(family) ?? compileFormulas(family);
  compiled.set(family, formulas);
  const shape = [...values, ...formulas.derived(...values)];
  const [mean = null, massBelowZero = null, ...information] = formulas
    .summary(...values)
    .map((value) => (Number.isNaN(value) ? null : value));
  return {
    shape,
    information: byParameter(information),
    mean,
    massBelowZero,
    logDensity: (z) => formulas.logDensity(z, ...values)[0]!,
    scores: (z) => byParameter(formulas.scores(z, ...values)),
    cdf: (z) => family.cdf(z, shape),
    quantile: (probability) => family.quantile(probability, shape),
    tailMean: (probability) => family.tailMean(probability, shape),
    sample: (random) => family.sample(random, shape),
  };
}

function byParameter<Value>([location, logScale, ...shapes]: readonly Value[]): ByParameter<Value> {
  return { location: location as Value, logScale: logScale as Value, shapes };
}

function compileFormulas(family: Family): Formulas {
  const z = variable();
  const shape = family.shapes.map(() => variable());
  const logDensity = family.logDensity(z, shape);
  const locationScore = derivative(logDensity, z).negate();
  const shapeScores = shape.map((value) => derivative(logDensity, value));
  const information = family.information?.(shape);
  const summary: (Expression | undefined)[] = [
    family.mean?.(shape),
    family.massBelowZero?.(shape),
    information?.location,
    information?.logScale,
    ...shape.map((_, index) => information?.shape?.([index])),
  ];
  return {
    derived: compileFunction(shape, family.derived?.(shape) ?? [], `derived_${family.name}`),
    summary: compileFunction(
      shape,
      summary.map((formula) => formula ?? lift(Number.NaN)),
      `summary_${family.name}`,
    ),
    logDensity: compileFunction([z, ...shape], [logDensity], `logDensity_${family.name}`),
    scores: compileFunction(
      [z, ...shape],
      [locationScore, locationScore.times(z).minus(1), ...shapeScores],
      `scores_${family.name}`,
    ),
  };
}
