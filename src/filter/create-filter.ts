import type { Family, Side } from "../distributions/family.js";
import { InputError } from "../input-error.js";
import { compileProgram, inRegisters, type Program, type Routine } from "../numerics/compile.js";
import type { Expression } from "../numerics/expression.js";
import type { Random } from "../numerics/random.js";
import type { Filter, ParameterValues } from "./filter.js";
import { type Model, modelOf, oncePerModel, variablesOf } from "./model.js";
import { namedValues, parameterVector, typicalVector } from "./parameters.js";
import { RangeMeter } from "./range-meter.js";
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
  readonly readsRange: boolean;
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
  readonly range: number;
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
    ...inRegisters([...model.covariates, model.observation, model.range], covariates),
    ...forecast.slice(-1),
  ];
  const covariateMeans = variablesOf(
    model.parameters.filter((parameter) => parameter.meanOfCovariate !== undefined),
  );
  const program = compileProgram({
    name: `filter_${model.family.name}`,
    parameters: variablesOf(model.parameters),
    registers: observation + 3,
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
      normal: { inputs: stateInputs, outputs: inRegisters(withDerived(model.normalShape), 0) },
      density: { inputs, outputs: inRegisters([model.logLikelihood], observation + 2) },
    },
  });
  return {
    family,
    readsRange: model.readsRange,
    program,
    step: program.routines.step,
    forecast: program.routines.forecast,
    location: states - 2,
    scale: states - 1,
    states,
    covariates,
    observation,
    range: observation + 1,
    logDensity: observation + 2,
  };
});

class CompiledFilter implements Filter {
  private readonly registers: Float64Array;
  private readonly ranges: RangeMeter | null;

  constructor(
    private readonly code: FilterCode,
    parameters: Float64Array,
  ) {
    this.registers = code.program.prepare(parameters);
    this.ranges = code.readsRange ? new RangeMeter() : null;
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
  update(observation: number, covariates?: ArrayLike<number>, range: number = 0): void {
    if (!Number.isFinite(observation)) return;
    const { code, registers } = this;
    for (let at = code.covariates; covariates && at < code.observation; at++) {
      const value = covariates[at - code.covariates]!;
      if (Number.isFinite(value)) registers[at] = value;
    }
    registers[code.observation] = observation;
    registers[code.range] = this.ranges?.measure(observation, range) ?? 0;
    code.step(registers);
    code.forecast(registers);
  }

  moments(): { mean: number; variance: number } | null {
    const moments = this.code.family.moments(this.registers);
    if (moments === null) return null;
    const { location, scale } = this;
    return { mean: location + scale * moments[0], variance: scale ** 2 * (moments[1] - moments[0] ** 2) };
  }

  tailIndex(side: Side): number | null {
    return this.code.family.tailIndex(side, this.registers);
  }

  heaviness(side: Side): number {
    return this.code.family.heaviness(side, this.registers);
  }

  normalHeaviness(side: Side): number {
    // The normal shapes borrow the forecast's registers.
    this.code.program.routines.normal(this.registers);
    const heaviness = this.heaviness(side);
    this.code.forecast(this.registers);
    return heaviness;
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
    if (this.ranges) state.push(...this.ranges.saveState());
    return state;
  }

  /** Also takes the state of the same model without ranges. */
  loadState(state: readonly number[]): void {
    const { code, registers } = this;
    const count = code.observation - code.states;
    const whole = count + (this.ranges ? RangeMeter.STATE_SIZE : 0);
    if ((state.length !== whole && state.length !== count) || !state.every(Number.isFinite)) {
      throw new InputError(`the state of this model is ${whole} finite numbers`);
    }
    for (let at = 0; at < count; at++) registers[code.states + at] = state[at]!;
    this.ranges?.loadState(state.slice(count));
    code.forecast(registers);
  }
}
