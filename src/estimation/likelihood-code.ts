import { type Model, oncePerModel, variablesOf } from "../filter/model.js";
import { compileProgram, inColumns, inRegisters, type Program } from "../numerics/compile.js";
import { gradient } from "../numerics/derivatives.js";
import { type Expression, lift, nodesOf, variable } from "../numerics/expression.js";

/**
 * The routines of a likelihood, over a tape with one row an observation:
 * `states | observation | covariates | log-likelihood | saved calls`.
 *
 * - `start` writes the first states, and `forward` fills a row and the states of the next.
 * - `backward` carries the adjoints of the states (registers from 0) back one row, and adds to the
 *   gradient (the registers after them). `finish` adds what the first states owe to the parameters.
 * - `jacobian` writes, from register 0, the derivatives of each next state and then of the
 *   log-likelihood, by the states and then the parameters. `firstJacobian` is that of the first states.
 */
export interface LikelihoodCode {
  readonly program: Program<"start" | "forward" | "backward" | "finish" | "jacobian" | "firstJacobian">;
  readonly stride: number;
  readonly logLikelihoodColumn: number;
}

export const likelihoodCodeOf = oncePerModel((model: Model): LikelihoodCode => {
  const states = variablesOf(model.states);
  const parameters = variablesOf(model.parameters);
  const slopes = (outputs: readonly Expression[], weights: readonly Expression[]): Expression[] =>
    gradient(
      outputs.map((output, i) => ({ output, weight: weights[i] ?? lift(1) })),
      [...states, ...parameters],
      new Set(parameters),
    );
  const firsts = model.states.map(({ first }) => first);
  const results = [...model.states.map(({ next }) => next), model.logLikelihood];

  const given = inColumns([...states, model.observation, ...model.covariates], 0);
  const saved = inColumns(callsWorthSaving(model, results), given.length + 1);
  const stride = given.length + 1 + saved.length;
  const adjoints = states.map(() => variable());
  const carried = [...adjoints, ...parameters.map(() => variable())];
  const accumulate = (terms: readonly Expression[]): Expression[] =>
    terms.map((term, i) => (i < states.length ? term : term.plus(carried[i]!)));
  const jacobianOf = (outputs: readonly Expression[]): Expression[] =>
    outputs.flatMap((output) => slopes([output], []));

  const program = compileProgram({
    parameters,
    // Three spare, for a reader that takes four numbers at a time.
    registers: results.length * carried.length + 3,
    ranges: model.shapeRanges,
    routines: {
      start: { inputs: [], outputs: inColumns(firsts, 0) },
      forward: {
        inputs: given,
        outputs: [
          ...inColumns([model.logLikelihood], given.length),
          ...saved,
          ...inColumns(results.slice(0, -1), stride),
        ],
      },
      backward: {
        inputs: [...given, ...saved, ...inRegisters(carried, 0)],
        outputs: inRegisters(accumulate(slopes(results, adjoints)), 0),
      },
      finish: {
        inputs: inRegisters(carried, 0),
        outputs: inRegisters(accumulate(slopes(firsts, adjoints)), 0),
      },
      jacobian: { inputs: [...given, ...saved], outputs: inRegisters(jacobianOf(results), 0) },
      firstJacobian: { inputs: [], outputs: inRegisters(jacobianOf(firsts), 0) },
    },
  });
  return { program, stride, logLikelihoodColumn: given.length };
});

/** Arithmetic is cheaper to repeat than to store, and so is whatever is hoisted or tabulated. */
function callsWorthSaving(model: Model, results: readonly Expression[]): Expression[] {
  const parameters = new Set(variablesOf(model.parameters));
  const isTabulated = ({ sources }: Expression): boolean =>
    sources.length === 1 && model.shapeRanges.has(sources[0]!);
  return nodesOf(results).filter(
    (node) => node.callee && !node.dependsOnlyOn(parameters) && !isTabulated(node),
  );
}
