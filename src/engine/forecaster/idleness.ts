/** Each move earns a quarter of a zero return for the filter, and up to four can be saved. */
const ALLOWANCE = { aMove: 1 / 4, most: 4 };
/** A jump earns more, by its size in usual moves, so that the scale can settle in the quiet after it. */
const JUMP_ALLOWANCE = { aUsualMove: 1 / 2, most: 20 };
/** The idle share is an average over about the last 50 bars, and the usual move over the last 100 moves. */
const LEARNING_RATE = { share: 0.02, usualMove: 0.01 };
/** A longer run is a halt or a stuck feed, which says nothing of how often the asset trades. */
const LONGEST_COUNTED_RUN = 10;
const LARGEST_SHARE = 0.75;
const NEGLIGIBLE_SHARE = 1e-4;

/**
 * Tells the zero returns of a working market, which are small moves rounded to the price step, from
 * those of an idle one. A continuous density can only explain the second kind by collapsing its scale.
 */
export class Idleness {
  static readonly STATE_SIZE: number = 4;

  private recentShare: number = 0;
  private allowance: number = ALLOWANCE.most;
  private usualMove: number = 0;
  private run: number = 0;

  /** The chance that the next bar is idle. It is capped, so that a forecast never says "no risk". */
  get share(): number {
    return Math.min(this.recentShare, LARGEST_SHARE);
  }

  /** Takes note of the next observation. False if its bar is idle, and so not for the filter. */
  admits(observation: number): boolean {
    if (observation !== 0) this.noteMove(Math.abs(observation));
    else if (this.allowance >= 1) this.allowance--;
    else {
      this.noteIdleBar();
      return false;
    }
    this.recentShare = this.recentShare < NEGLIGIBLE_SHARE ? 0 : this.recentShare * (1 - LEARNING_RATE.share);
    return true;
  }

  saveState(): number[] {
    return [this.recentShare, this.allowance, this.usualMove, this.run];
  }

  loadState(state: readonly number[]): void {
    this.recentShare = state[0]!;
    this.allowance = state[1]!;
    this.usualMove = state[2]!;
    this.run = state[3]!;
  }

  private noteMove(size: number): void {
    const usual = this.usualMove || size;
    const forJump = Math.min((JUMP_ALLOWANCE.aUsualMove * size) / usual, JUMP_ALLOWANCE.most);
    const saved = Math.min(this.allowance + ALLOWANCE.aMove, ALLOWANCE.most);
    this.allowance = Math.max(this.allowance, saved, forJump);
    this.usualMove = usual + LEARNING_RATE.usualMove * (size - usual);
    this.run = 0;
  }

  private noteIdleBar(): void {
    if (this.run >= LONGEST_COUNTED_RUN) return;
    this.run++;
    this.recentShare += LEARNING_RATE.share * (1 - this.recentShare);
  }
}
