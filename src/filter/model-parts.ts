import { InputError } from "../input-error.js";
import { type Expression, lift, sum, variable } from "../numerics/expression.js";
import type { Range } from "../numerics/interpolation.js";
import type { ModelSpec, Scaling } from "./spec-fields.js";

export interface Parameter {
  readonly name: string;
  readonly variable: Expression;
  /** A typical value for observations of scale 1. */
  readonly start: number;
  /** The values that a filter accepts. */
  readonly range: Range;
  /** Where a fit looks, for observations of scale 1, unless the specification has bounds for it. */
  readonly usual: Range;
  /** How the value follows the scale of the observations: in proportion, by its logarithm, or not at all. */
  readonly units: "observation" | "log" | "none";
  /** Set for a covariate's mean, which is read off the sample rather than estimated. */
  readonly meanOfCovariate?: number;
}

type Traits = Partial<Pick<Parameter, "range" | "usual" | "units">>;

export interface State {
  readonly name: string;
  readonly variable: Expression;
  /** A formula of the parameters. */
  readonly first: Expression;
  readonly range: Range;
  next: Expression;
}

export const UNBOUNDED: Range = [-Infinity, Infinity];
const STATIONARY: Range = [-0.9999, 0.9999];

/** Collects the parameters and states that a model's equations declare. */
export class ModelParts {
  readonly parameters: Parameter[] = [];
  readonly states: State[] = [];
  readonly covariates: readonly Expression[];
  /** The bar's range as `RangeMeter` restates it; 0 where it is not known. */
  readonly range: Expression = variable();
  /** Every parameter's name, including those that the specification fixes. */
  readonly names = new Set<string>();
  /** The equations that can take covariates. */
  readonly equations = new Set<string>();
  private readonly centredCovariates: readonly Expression[];

  constructor(readonly spec: ModelSpec) {
    this.covariates = spec.covariates.map(() => variable());
    // Centring keeps each state's level its mean, whatever the level of a covariate.
    this.centredCovariates = spec.covariates.map((name, index) => {
      const mean = variable();
      const common = { variable: mean, start: 0, range: UNBOUNDED, usual: UNBOUNDED, units: "none" } as const;
      this.parameters.push({ ...common, name: `covariate.${name}.mean`, meanOfCovariate: index });
      return this.covariates[index]!.minus(mean);
    });
  }

  parameter(name: string, start: number, traits: Traits = {}): Expression {
    const { range = UNBOUNDED, usual = range, units = "none" } = traits;
    this.names.add(name);
    const fixed = this.spec.fixed[name];
    if (fixed !== undefined) return lift(checkRange(`fixed.${name}`, fixed, range));
    const parameter = { name, variable: variable(), start, range, usual, units };
    this.parameters.push(parameter);
    return parameter.variable;
  }

  persistence(equation: string, start: number, usual: Range = STATIONARY): Expression {
    return this.parameter(`${equation}.persistence`, start, { range: STATIONARY, usual });
  }

  state(name: string, first: Expression, range: Range = UNBOUNDED): State {
    const value = variable();
    const state = { name, variable: value, first, range, next: value };
    this.states.push(state);
    return state;
  }

  covariateTerm(equation: string, units: Parameter["units"] = "none"): Expression {
    this.equations.add(equation);
    if (!this.spec.covariatesIn.includes(equation)) return lift(0);
    const terms = this.spec.covariates.map((name, index) =>
      this.parameter(`${equation}.covariate.${name}`, 0, { units }).times(this.centredCovariates[index]!),
    );
    return sum(terms);
  }

  /** What multiplies a score: 1/I^p for the Fisher information I, with p = 0, ½ or 1 by the scaling. */
  gain(scaling: Scaling, information: Expression | undefined, place: string): Expression {
    if (scaling === "none") return lift(1);
    if (!information) {
      throw new InputError(
        `${place}.scaling: ${this.spec.family} has no closed-form information here, so use "none"`,
      );
    }
    return (scaling === "inverse" ? information : information.sqrt()).reciprocal();
  }
}

export function within(value: Expression, [low, high]: Range): Expression {
  const floored = low === -Infinity ? value : value.atLeast(low);
  return high === Infinity ? floored : floored.atMost(high);
}

export function checkRange(place: string, value: number, [low, high]: Range): number {
  if (Number.isFinite(value) && value >= low && value <= high) return value;
  const isBounded = low > -Infinity || high < Infinity;
  const round = (bound: number): number => Number(bound.toPrecision(6));
  const expected = isBounded ? `between ${round(low)} and ${round(high)}` : "a finite number";
  throw new InputError(`${place}: ${value} is not ${expected}`);
}
