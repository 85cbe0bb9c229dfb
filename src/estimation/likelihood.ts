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
    const registers = code.program.prepare(parameters);
    this.registers = registers;
    start(registers, tape, 0);
    let total = 0;
    for (let at = 0, end = this.count * stride; at < end; at += stride) {
      forward(registers, tape, at);
      total += tape[at + code.logLikelihoodColumn]!;
    }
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
    let slopes = new Float64Array(states * size);
    let nextSlopes = new Float64Array(states * size);
    const scores = new Float64Array(size);

    firstJacobian(registers);
    for (let s = 0; s < states; s++)
      slopes.set(registers.subarray(s * width + states, (s + 1) * width), s * size);
    for (let t = 0; t < this.count; t++) {
      jacobian(registers, tape, t * stride);
      for (let row = 0; row <= states; row++) {
        const target = row < states ? nextSlopes : scores;
        const first = row < states ? row * size : 0;
        const local = row * width;
        for (let p = 0; p < size; p++) {
          let total = registers[local + states + p]!;
          for (let s = 0; s < states; s++) total += registers[local + s]! * slopes[s * size + p]!;
          target[first + p] = total;
        }
      }
      const used = slopes;
      slopes = nextSlopes;
      nextSlopes = used;
      visit(scores, registers, t);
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

function addOuterProduct(lower: Float64Array, scores: Float64Array): void {
  for (let i = 0, at = 0; i < scores.length; i++) {
    const score = scores[i]!;
    for (let j = 0; j <= i; j++, at++) lower[at]! += score * scores[j]!;
  }
}
