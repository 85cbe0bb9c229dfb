import type { ParameterValues } from "../filter/filter.js";
import { type Model, modelOf, oncePerModel, variablesOf } from "../filter/model.js";
import { parameterVector } from "../filter/parameters.js";
import type { ModelSpec } from "../filter/specification.js";
import { compileProgram, inColumns, inRegisters, type Program } from "../numerics/compile.js";
import { derivative, substitute } from "../numerics/derivatives.js";
import { variable } from "../numerics/expression.js";
import { Likelihood } from "./likelihood.js";
import { checkSample, type Sample } from "./sample.js";

/** A filter's path through a sample. Element t of each array belongs to the forecast of observation t. */
export interface Trace {
  readonly logLikelihoods: Float64Array;
  readonly residuals: Float64Array;
  readonly locations: Float64Array;
  readonly logScales: Float64Array;
  /** The values of the family's shapes, in its order. */
  readonly shapes: readonly Float64Array[];
  /** At location 0 and scale 1, and by each shape's value. The score of a group is the sum of its members'. */
  readonly scores: {
    readonly location: Float64Array;
    readonly logScale: Float64Array;
    readonly shapes: readonly Float64Array[];
  };
}

const traceCodeOf = oncePerModel((model: Model): Program<"read"> => {
  const standIns = [variable(), ...model.shape.map(() => variable())];
  const actual = new Map([model.residual, ...model.shape].map((value, i) => [standIns[i]!, value]));
  const logDensity = model.family.logDensity(standIns[0]!, standIns.slice(1));
  const [byResidual, ...byShapes] = standIns.map((standIn) =>
    substitute(derivative(logDensity, standIn), actual),
  );
  const scores = [byResidual!.negate(), byResidual!.negate().times(model.residual).minus(1)];
  const outputs = [
    model.logLikelihood,
    model.residual,
    model.location,
    model.logScale,
    ...scores,
    ...model.shape,
    ...byShapes,
  ];
  const inputs = inColumns([...variablesOf(model.states), model.observation], 0);
  return compileProgram({
    name: `trace_${model.family.name}`,
    parameters: variablesOf(model.parameters),
    registers: outputs.length,
    ranges: new Map(),
    routines: { read: { inputs, outputs: inRegisters(outputs, 0) } },
  });
});

function evaluated(spec: ModelSpec, values: ParameterValues, sample: Sample): Likelihood {
  const model = modelOf(spec);
  checkSample(model, sample);
  const likelihood = new Likelihood(model, sample);
  likelihood.evaluate(parameterVector(model, values));
  return likelihood;
}

export function traceModel(spec: ModelSpec, values: ParameterValues, sample: Sample): Trace {
  const { model, tape, stride } = evaluated(spec, values, sample);
  const { prepare, routines } = traceCodeOf(model);
  const registers = prepare(parameterVector(model, values));
  const count = sample.observations.length;
  const columns = Array.from({ length: 6 + 2 * model.shape.length }, () => new Float64Array(count));
  for (let t = 0; t < count; t++) {
    routines.read(registers, tape, t * stride);
    for (let i = 0; i < columns.length; i++) columns[i]![t] = registers[i]!;
  }
  const next = (): Float64Array => columns.shift()!;
  const path = { logLikelihoods: next(), residuals: next(), locations: next(), logScales: next() };
  const scores = { location: next(), logScale: next() };
  return { ...path, shapes: model.shape.map(next), scores: { ...scores, shapes: model.shape.map(next) } };
}

/** For each observation in turn, a square matrix by rows: the derivatives of the next states by the present ones. */
export function stateJacobians(
  spec: ModelSpec,
  values: ParameterValues,
  sample: Sample,
): { states: string[]; jacobians: Float64Array } {
  const likelihood = evaluated(spec, values, sample);
  const { states, parameters } = likelihood.model;
  const size = states.length;
  const jacobians = new Float64Array(sample.observations.length * size * size);
  likelihood.forEachScore((_, jacobian, t) => {
    for (let row = 0; row < size; row++) {
      const first = row * (size + parameters.length);
      jacobians.set(jacobian.subarray(first, first + size), (t * size + row) * size);
    }
  });
  return { states: states.map(({ name }) => name), jacobians };
}
