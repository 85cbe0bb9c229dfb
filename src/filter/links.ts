import type { Link } from "../distributions/family.js";
import type { Expression } from "../numerics/expression.js";

interface LinkFunction {
  /** The shape's value, as its family takes it. */
  value(state: Expression, floor: number): Expression;
  /** The inverse. Infinite at and beyond the ends of the range. */
  state(value: number, floor: number): number;
}

const logOfPositive = (x: number): number => Math.log(Math.max(x, 0));
const logOdds = (part: number, rest: number): number => logOfPositive(part) - logOfPositive(rest);

export const LINKS: Readonly<Record<Link, LinkFunction>> = {
  // floor + exp(ϑ)
  log: {
    value: (state, floor) => state.exp().plus(floor),
    state: (value, floor) => logOfPositive(value - floor),
  },
  // 1/η, with η = floor + exp(ϑ)
  tailIndex: {
    value: (state, floor) => state.exp().plus(floor).reciprocal(),
    state: (value, floor) => logOfPositive(1 / value - floor),
  },
  tanh: {
    value: (state) => state.tanh(),
    state: (value) => logOdds(1 + value, 1 - value) / 2,
  },
  // 1/(1 + exp(−ϑ))
  logit: {
    value: (state) => state.negate().exp().plus(1).reciprocal(),
    state: (value) => logOdds(value, 1 - value),
  },
};
