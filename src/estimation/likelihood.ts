import { Matrix } from "ml-matrix";
import type { Model } from "../filter/model.js";
import { RangeMeter } from "../filter/range-meter.js";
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
  private last: { parameters: number[]; total: number; gradient?: number[] } | undefined;

  constructor(
    readonly model: Model,
    { observations, ranges, covariates = [] }: Sample,
  ) {
    this.code = likelihoodCodeOf(model);
    this.count = observations.length;
    this.stride = this.code.stride;
    this.tape = new Float64Array((this.count + 1) * this.stride);
    const measured =
      model.readsRange && ranges ? new RangeMeter().measureAll(observations, ranges) : undefined;
    const columns = [observations, measured, ...covariates.slice(0, model.covariates.length)];
    for (const [index, column] of columns.entries()) {
      if (column === undefined) continue;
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

  /** By one sweep back over the tape, which costs about as much as `evaluate`. Free after `outerProduct`. */
  gradient(): number[] {
    if (this.last?.gradient) return [...this.last.gradient];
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
    const { program, chained, slopes, slopeStride } = this.code;
    const { jacobian, firstJacobian, chain } = program.routines;
    const states = this.model.states.length;
    const size = this.model.parameters.length;
    const width = states + size;
    const scores = registers.subarray(slopes + states * slopeStride).subarray(0, size);

    firstJacobian(registers);
    for (let s = 0; s < states; s++)
      registers.copyWithin(slopes + s * slopeStride, s * width + states, (s + 1) * width);
    for (let t = 0; t < this.count; t++) {
      jacobian(registers, tape, t * stride);
      for (let first = 0; first < size; first += chained) chain(registers, registers, first);
      visit(scores, registers, t);
    }
  }

  /** The sum of the outer products of the observations' scores: an estimate of the information. */
  outerProduct(): Matrix {
    const size = this.model.parameters.length;
    const lower = new Float64Array((size * (size + 1)) / 2);
    const four = new Float64Array(4 * size);
    const sums = new Float64Array(size);
    this.forEachScore((scores, _, t) => {
      for (let i = 0; i < size; i++) {
        four[4 * i + (t & 3)] = scores[i]!;
        sums[i]! += scores[i]!;
      }
      if ((t & 3) === 3 || t === this.count - 1) addOuterProducts(lower, four);
    });
    this.last!.gradient = Array.from(sums);
    const matrix = new Matrix(size, size);
    for (let i = 0, at = 0; i < size; i++) {
      for (let j = 0; j <= i; j++, at++) matrix.set(i, j, lower[at]!).set(j, i, lower[at]!);
    }
    return matrix;
  }
}

/** Takes four observations' scores, interleaved, so that each sum is read and written less often. Clears them. */
function addOuterProducts(lower: Float64Array, four: Float64Array): void {
  for (let i = 0, at = 0; i < four.length; i += 4) {
    const first = four[i]!;
    const second = four[i + 1]!;
    const third = four[i + 2]!;
    const fourth = four[i + 3]!;
    for (let j = 0; j <= i; j += 4, at++)
      lower[at]! += first * four[j]! + second * four[j + 1]! + (third * four[j + 2]! + fourth * four[j + 3]!);
  }
  four.fill(0);
}
