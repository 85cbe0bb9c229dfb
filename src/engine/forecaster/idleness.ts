/** A move earns this much of a zero return, so a quarter of what the filter sees is zero at most. */
const ZEROS_A_MOVE = 1 / 3;
const MOST_SAVED_ZEROS = 4;
/** The idle share is an average over about the last 50 bars. */
const LEARNING_RATE = 0.02;
/** A longer run is a halt or a stuck feed, which says nothing of how often the asset trades. */
const LONGEST_COUNTED_RUN = 10;
const LARGEST_SHARE = 0.75;
const NEGLIGIBLE_SHARE = 1e-4;

/**
 * Tells the zero returns of a working market, which are small moves rounded to the price step, from
 * those of an idle one. A continuous density can only explain the second kind by collapsing its scale.
 */
export class Idleness {
  static readonly STATE_SIZE: number = 3;

  private recentShare: number = 0;
  private allowance: number = MOST_SAVED_ZEROS;
  private run: number = 0;

  /** The chance that the next bar is idle. It is capped, so that a forecast never says "no risk". */
  get share(): number {
    return Math.min(this.recentShare, LARGEST_SHARE);
  }

  /** Takes note of the next observation. False if its bar is idle, and so not for the filter. */
  admits(observation: number): boolean {
    if (observation !== 0) {
      this.allowance = Math.min(this.allowance + ZEROS_A_MOVE, MOST_SAVED_ZEROS);
      this.run = 0;
    } else if (this.allowance >= 1) this.allowance--;
    else {
      if (this.run < LONGEST_COUNTED_RUN) {
        this.run++;
        this.recentShare += LEARNING_RATE * (1 - this.recentShare);
      }
      return false;
    }
    this.recentShare = this.recentShare < NEGLIGIBLE_SHARE ? 0 : this.recentShare * (1 - LEARNING_RATE);
    return true;
  }

  saveState(): number[] {
    return [this.recentShare, this.allowance, this.run];
  }

  loadState(state: readonly number[]): void {
    this.recentShare = state[0]!;
    this.allowance = state[1]!;
    this.run = state[2]!;
  }
}
