import { Matrix } from "ml-matrix";
import type { Model } from "../filter/model.js";
import { type LikelihoodCode, likelihoodCodeOf } from "./likelihood-code.js";
import type { Sample } from "./sample.js";

/**
 * A model's log-likelihood on one sample, with exact derivatives through the recursion.
 * Call `evaluate` first: everything else refers to the parameters that it was last given.
 */
export class Likelihood {
  /** One row of `stride` numbers an observation, laid out as `LikelihoodCode` says. */
  readonly tape: Float64Array;
  readonly stride: number;
  private readonly code: LikelihoodCode;
  private readonly count: number;
  private registers: Float64Array = new Float64Array(0);
  private last: { parameters: number[]; total: number } | undefined;

  constructor(
    readonly model: Model,
    { observations, covariates = [] }: Sample,
  ) {
    this.code = likelihoodCodeOf(model);
    this.count = observations.length;
    this.stride = this.code.stride;
    this.tape = new Float64Array((this.count + 1) * this.stride);
    for (const [index, column] of [observations, ...covariates.slice(0, model.covariates.length)].entries()) {
      const first = model.states.length + index;
      for (let t = 0; t < this.count; t++) this.tape[t * this.stride + first] = column[t]!;
    }
  }

  evaluate(parameters: ArrayLike<number>): number {
    const { tape, stride, code } = this;
    const { start, forward } = code.program.routines;
    const isSame = this.last?.parameters.every((value, i) => value === parameters[i]);
    if (isSame) return this.last!.total;
    const registers = code.program.prepare(parameters);
    this.registers = registers;
    start(registers, tape, 0);
    let total = 0;
    for (let at = 0, end = this.count * stride; at < end; at += stride) {
      forward(registers, tape, at);
      total += tape[at + code.logLikelihoodColumn]!;
    }
    this.last = { parameters: Array.from(parameters), total };
    return total;
  }

  /** By one sweep back over the tape, which costs about as much as `evaluate`. */
  gradient(): number[] {
    const { tape, stride, registers } = this;
    const { backward, finish } = this.code.program.routines;
    const states = this.model.states.length;
    const end = states + this.model.parameters.length;
    registers.fill(0, 0, end);
    for (let at = (this.count - 1) * stride; at >= 0; at -= stride) backward(registers, tape, at);
    finish(registers);
    return Array.from(registers.subarray(states, end));
  }

  /**
   * Carries the states' derivatives forward. For each observation, `visit` gets the derivatives of its
   * log density by the parameters, and the step's Jacobian. Both arrays are reused.
   */
  forEachScore(visit: (scores: Float64Array, jacobian: Float64Array, t: number) => void): void {
    const { tape, stride, registers } = this;
    const { jacobian, firstJacobian } = this.code.program.routines;
    const states = this.model.states.length;
    const size = this.model.parameters.length;
    const width = states + size;
    // A row for each state and a last one for the log density, padded so that columns go four at a time.
    const columns = 4 * Math.ceil(size / 4);
    const buffers = [0, 1].map(() => new Float64Array((states + 1) * columns));
    const scores = buffers.map((buffer) => buffer.subarray(states * columns, states * columns + size));

    firstJacobian(registers);
    for (let s = 0; s < states; s++)
      buffers[0]!.set(registers.subarray(s * width + states, (s + 1) * width), s * columns);
    for (let t = 0; t < this.count; t++) {
      const next = 1 - (t & 1);
      jacobian(registers, tape, t * stride);
      chain(registers, states, width, buffers[t & 1]!, buffers[next]!, columns);
      visit(scores[next]!, registers, t);
    }
  }

  /** The sum of the outer products of the observations' scores: an estimate of the information. */
  outerProduct(): Matrix {
    const size = this.model.parameters.length;
    const lower = new Float64Array((size * (size + 1)) / 2);
    this.forEachScore((scores) => addOuterProduct(lower, scores));
    const matrix = new Matrix(size, size);
    for (let i = 0, at = 0; i < size; i++) {
      for (let j = 0; j <= i; j++, at++) matrix.set(i, j, lower[at]!).set(j, i, lower[at]!);
    }
    return matrix;
  }
}

/** The chain rule: each row of `next` is its Jacobian by the parameters, plus that by the states times `slopes`. */
function chain(
  jacobian: Float64Array,
  states: number,
  width: number,
  slopes: Float64Array,
  next: Float64Array,
  columns: number,
): void {
  for (let row = 0; row <= states; row++) {
    const local = row * width;
    for (let p = 0; p < columns; p += 4) {
      const direct = local + states + p;
      let first = jacobian[direct]!;
      let second = jacobian[direct + 1]!;
      let third = jacobian[direct + 2]!;
      let fourth = jacobian[direct + 3]!;
      for (let s = 0, at = p; s < states; s++, at += columns) {
        const weight = jacobian[local + s]!;
        first += weight * slopes[at]!;
        second += weight * slopes[at + 1]!;
        third += weight * slopes[at + 2]!;
        fourth += weight * slopes[at + 3]!;
      }
      const target = row * columns + p;
      next[target] = first;
      next[target + 1] = second;
      next[target + 2] = third;
      next[target + 3] = fourth;
    }
  }
}

function addOuterProduct(lower: Float64Array, scores: Float64Array): void {
  for (let i = 0, at = 0; i < scores.length; i++) {
    const score = scores[i]!;
    for (let j = 0; j <= i; j++, at++) lower[at]! += score * scores[j]!;
  }
}
