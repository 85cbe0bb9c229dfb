/** Ticks closer than this are one burst, and say nothing of the pauses between bursts. */
const BURST = 250;
const STEPS_TO_LEARN = 5;
const LEARNING_RATE = 1 / 8;
const DEVIATIONS = 3;
/** Times the usual limit: one stall or one night must not set it. */
const LONGEST_STEP = 4;

/** How far apart an asset's ticks are, by their own times. It is learned as TCP learns a round trip (RFC 6298). */
export class TickSpacing {
  private mean: number = 0;
  private deviation: number = 0;
  private steps: number = 0;
  private latest: number = Number.NaN;

  /** The pause within which the next tick usually comes; Infinity until that is known. */
  get limit(): number {
    return this.steps < STEPS_TO_LEARN ? Infinity : this.mean + DEVIATIONS * this.deviation;
  }

  learn(time: number): void {
    const step = time - this.latest;
    if (step < BURST) return;
    this.latest = time;
    if (Number.isNaN(step)) return;
    const error = Math.min(step, LONGEST_STEP * Math.max(this.limit, BURST)) - this.mean;
    const rate = Math.max(1 / ++this.steps, LEARNING_RATE);
    this.mean += rate * error;
    if (this.steps > 1) this.deviation += rate * (Math.abs(error) - this.deviation);
  }

  /** It is not stored, and producers have a backlog after a restart, so a restored asset is taken to be busy. */
  assumeBusy(): void {
    this.steps = STEPS_TO_LEARN;
  }
}
