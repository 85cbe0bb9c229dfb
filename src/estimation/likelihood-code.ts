import { type Model, oncePerModel, variablesOf } from "../filter/model.js";
import {
  type Binding,
  compileProgram,
  inColumns,
  inRegisters,
  type Program,
  type RoutinePlan,
} from "../numerics/compile.js";
import { gradient } from "../numerics/derivatives.js";
import { type Expression, lift, nodesOf, variable } from "../numerics/expression.js";

/**
 * The routines of a likelihood, over a tape with one row an observation:
 * `states | observation | range | covariates | log-likelihood | saved calls`.
 *
 * - `start` writes the first states, and `forward` fills a row and the states of the next.
 * - `backward` carries the adjoints of the states (registers from 0) back one row, and adds to the
 *   gradient (the registers after them). `finish` adds what the first states owe to the parameters.
 * - `jacobian` writes, from register 0, the derivatives of each next state and then of the
 *   log-likelihood, by the states and then the parameters. `firstJacobian` is that of the first states.
 * - `chain` takes the registers as its row too. For `chained` parameters from `at` on, it carries the states'
 *   derivatives forward by that Jacobian. They lie from `slopes`, a row of `slopeStride` for each state, and a
 *   last row gets those of the log-likelihood.
 */
export interface LikelihoodCode {
  readonly program: Program<
    "start" | "forward" | "backward" | "finish" | "jacobian" | "firstJacobian" | "chain"
  >;
  readonly stride: number;
  readonly logLikelihoodColumn: number;
  readonly chained: number;
  readonly slopes: number;
  readonly slopeStride: number;
}

/** Enough to spread the cost of reading the Jacobian, and few enough for the JIT to take the routine. */
const MOST_CHAINED = 10;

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

  const given = inColumns([...states, model.observation, model.range, ...model.covariates], 0);
  const saved = inColumns(callsWorthSaving(model, results), given.length + 1);
  const stride = given.length + 1 + saved.length;
  const adjoints = states.map(() => variable());
  const carried = [...adjoints, ...parameters.map(() => variable())];
  const accumulate = (terms: readonly Expression[]): Expression[] =>
    terms.map((term, i) => (i < states.length ? term : term.plus(carried[i]!)));
  const jacobianOf = (outputs: readonly Expression[]): Expression[] =>
    outputs.flatMap((output) => slopes([output], []));

  const groups = Math.ceil(parameters.length / MOST_CHAINED) || 1;
  const chained = Math.ceil(parameters.length / groups);
  // The last group of parameters reads a little past the Jacobian.
  const firstSlope = results.length * carried.length + chained;
  const slopeStride = chained * groups;

  const program = compileProgram({
    name: `likelihood_${model.family.name}`,
    parameters,
    registers: firstSlope + results.length * slopeStride,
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
      chain: chainRule(
        { states: states.length, width: carried.length, chained },
        (row) => firstSlope + row * slopeStride,
      ),
    },
  });
  return { program, stride, logLikelihoodColumn: given.length, chained, slopes: firstSlope, slopeStride };
});

/** Each row's new slopes are its Jacobian by the parameters, plus that by the states times their old slopes. */
function chainRule(
  { states, width, chained }: Record<"states" | "width" | "chained", number>,
  slopesOf: (row: number) => number,
): RoutinePlan {
  const variables = (length: number): Expression[] => Array.from({ length }, () => variable());
  const old = Array.from({ length: states }, () => variables(chained));
  const inputs = old.flatMap((slopes, state) => inColumns(slopes, slopesOf(state)));
  const outputs: Binding[] = [];
  for (let row = 0; row <= states; row++) {
    const [weights, direct] = [variables(states), variables(chained)];
    inputs.push(...inRegisters(weights, row * width), ...inColumns(direct, row * width + states));
    const next = direct.map((slope, column) =>
      weights.reduce((sum, weight, state) => sum.plus(weight.times(old[state]![column]!)), slope),
    );
    outputs.push(...inColumns(next, slopesOf(row)));
  }
  return { inputs, outputs };
}

/** Arithmetic is cheaper to repeat than to store, and so is whatever is hoisted or tabulated. */
function callsWorthSaving(model: Model, results: readonly Expression[]): Expression[] {
  const parameters = new Set(variablesOf(model.parameters));
  const isTabulated = ({ sources }: Expression): boolean =>
    sources.length === 1 && model.shapeRanges.has(sources[0]!);
  return nodesOf(results).filter(
    (node) => node.callee && !node.dependsOnlyOn(parameters) && !isTabulated(node),
  );
}
