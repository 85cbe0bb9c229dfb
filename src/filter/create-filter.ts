import type { Family, Side } from "../distributions/family.js";
import { InputError } from "../input-error.js";
import { compileProgram, inRegisters, type Program, type Routine } from "../numerics/compile.js";
import type { Expression } from "../numerics/expression.js";
import type { Random } from "../numerics/random.js";
import type { Filter, ParameterValues } from "./filter.js";
import { type Model, modelOf, oncePerModel, variablesOf } from "./model.js";
import { namedValues, parameterVector, typicalVector } from "./parameters.js";
import type { ModelSpec } from "./specification.js";

/** Throws `InputError` naming a parameter that is missing, unknown or out of range. */
export function createFilter(spec: ModelSpec, values: ParameterValues): Filter {
  const model = modelOf(spec);
  return new CompiledFilter(filterCodeOf(model), parameterVector(model, values));
}

/** Plausible values for observations of about this scale. */
export function typicalParameters(spec: ModelSpec, scale: number): ParameterValues {
  return namedValues(modelOf(spec), typicalVector(spec, scale));
}

/** What all the filters of a model share. The numbers are positions in a filter's registers. */
interface FilterCode {
  readonly family: Family;
  readonly program: Program<"start" | "step" | "forecast" | "normal" | "density">;
  readonly step: Routine;
  readonly forecast: Routine;
  /** The shape values come first, from 0, so that the registers serve as the family's `ShapeValues`. */
  readonly location: number;
  readonly scale: number;
  readonly states: number;
  /** The last known covariates follow the states, and are saved with them. */
  readonly covariates: number;
  readonly observation: number;
  readonly logDensity: number;
}

const filterCodeOf = oncePerModel((model: Model): FilterCode => {
  const { family } = model;
  const withDerived = (shape: readonly Expression[]): Expression[] => [
    ...shape,
    ...(family.derived?.(shape) ?? []),
  ];
  const forecast = inRegisters([...withDerived(model.shape), model.location, model.scale], 0);
  const states = forecast.length;
  const covariates = states + model.states.length;
  const observation = covariates + model.covariates.length;
  const stateInputs = inRegisters(variablesOf(model.states), states);
  const inputs = [
    ...stateInputs,
    ...inRegisters([...model.covariates, model.observation], covariates),
    ...forecast.slice(-1),
  ];
  const covariateMeans = variablesOf(
    model.parameters.filter((parameter) => parameter.meanOfCovariate !== undefined),
  );
  const program = compileProgram({
    name: `filter_${model.family.name}`,
    parameters: variablesOf(model.parameters),
    registers: observation + 2,
    ranges: model.shapeRanges,
    routines: {
      start: {
        inputs: [],
        outputs: inRegisters([...model.states.map(({ first }) => first), ...covariateMeans], states),
      },
      step: {
        inputs,
        outputs: inRegisters(
          model.states.map(({ next }) => next),
          states,
        ),
      },
      forecast: { inputs: stateInputs, outputs: forecast },
      normal: { inputs: [], outputs: inRegisters(withDerived(model.normalShape), 0) },
      density: { inputs, outputs: inRegisters([model.logLikelihood], observation + 1) },
    },
  });
  return {
    family,
    program,
    step: program.routines.step,
    forecast: program.routines.forecast,
    location: states - 2,
    scale: states - 1,
    states,
    covariates,
    observation,
    logDensity: observation + 1,
  };
});

class CompiledFilter implements Filter {
  private readonly registers: Float64Array;
  private readonly normalLeft: number;
  private readonly normalRight: number;

  constructor(
    private readonly code: FilterCode,
    parameters: Float64Array,
  ) {
    this.registers = code.program.prepare(parameters);
    code.program.routines.normal(this.registers);
    this.normalLeft = this.heaviness("left");
    this.normalRight = this.heaviness("right");
    code.program.routines.start(this.registers);
    code.forecast(this.registers);
  }

  get location(): number {
    return this.registers[this.code.location]!;
  }

  get scale(): number {
    return this.registers[this.code.scale]!;
  }

  /** An observation that is not finite changes nothing. A covariate that is missing keeps its last value. */
  update(observation: number, covariates?: ArrayLike<number>): void {
    if (!Number.isFinite(observation)) return;
    const { code, registers } = this;
    for (let at = code.covariates; covariates && at < code.observation; at++) {
      const value = covariates[at - code.covariates]!;
      if (Number.isFinite(value)) registers[at] = value;
    }
    registers[code.observation] = observation;
    code.step(registers);
    code.forecast(registers);
  }

  tailIndex(side: Side): number | null {
    return this.code.family.tailIndex(side, this.registers);
  }

  heaviness(side: Side): number {
    return this.code.family.heaviness(side, this.registers);
  }

  normalHeaviness(side: Side): number {
    return side === "left" ? this.normalLeft : this.normalRight;
  }

  quantile(probability: number): number {
    return this.location + this.scale * this.code.family.quantile(probability, this.registers);
  }

  tailMean(probability: number): number {
    return this.location + this.scale * this.code.family.tailMean(probability, this.registers);
  }

  sample(random: Random): number {
    return this.location + this.scale * this.code.family.sample(random, this.registers);
  }

  cdf(observation: number): number {
    return this.code.family.cdf((observation - this.location) / this.scale, this.registers);
  }

  logDensity(observation: number): number {
    const { code, registers } = this;
    if (code.family.support === "positive" && observation < 0) return -Infinity;
    registers[code.observation] = observation;
    code.program.routines.density(registers);
    return registers[code.logDensity]!;
  }

  saveState(): number[] {
    const state: number[] = [];
    // Adding 0 turns −0 into the 0 that JSON would give back.
    for (let at = this.code.states; at < this.code.observation; at++) state.push(this.registers[at]! + 0);
    return state;
  }

  loadState(state: readonly number[]): void {
    const { code, registers } = this;
    const count = code.observation - code.states;
    if (state.length !== count || !state.every(Number.isFinite)) {
      throw new InputError(`the state of this model is ${count} finite numbers`);
    }
    registers.set(state, code.states);
    code.forecast(registers);
  }
}
