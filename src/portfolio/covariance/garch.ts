/** variance ← constant + reaction · shock² + memory · variance, from `start`. */
export interface GarchParameters {
  readonly constant: number;
  readonly reaction: number;
  readonly memory: number;
  readonly start: number;
}

export const GARCH_STATE_SIZE = 3;

/** A GARCH(1,1) variance with its derivatives, which the fit and the confidence bands both need. */
export class Garch {
  variance: number;
  byReaction: number = 0;
  byMemory: number = 0;

  constructor(readonly parameters: GarchParameters) {
    this.variance = parameters.start;
  }

  /** Silence, marked by NaN, is no evidence of calm: the variance then drifts back to the sample's. */
  update(shock: number): void {
    const { constant, reaction, memory, start } = this.parameters;
    if (Number.isNaN(shock)) {
      this.variance = start + (reaction + memory) * (this.variance - start);
      return;
    }
    this.byReaction = shock * shock + memory * this.byReaction;
    this.byMemory = this.variance + memory * this.byMemory;
    this.variance = constant + reaction * shock * shock + memory * this.variance;
  }

  /** The derivatives of the log variance by reaction and memory, less their centres from `offset` on. */
  sensitivities(centres: Float64Array, offset: number): [number, number] {
    return [
      this.byReaction / this.variance - centres[offset]!,
      this.byMemory / this.variance - centres[offset + 1]!,
    ];
  }

  save(state: Float64Array, offset: number): void {
    state.set([this.variance, this.byReaction, this.byMemory], offset);
  }

  load(state: Float64Array, offset: number): void {
    this.variance = state[offset]!;
    this.byReaction = state[offset + 1]!;
    this.byMemory = state[offset + 2]!;
  }
}
