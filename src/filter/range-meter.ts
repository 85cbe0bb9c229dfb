/** The mean of |return| / range for a Brownian motion, which counts as this many bars at the start. */
const START = { share: 0.46, bars: 5 };
/**
 * Wide bars close nearer to their ends, so the ratio of the means (1/2 for a Brownian motion) is above the mean
 * of the ratios. The second is the one learned, because one wrong high cannot move it.
 */
const WIDE_BAR_EXCESS = 0.5 / START.share;
/** The share is an average over up to this many bars, and is checked against one over the last few. */
const MEMORY = { longest: 500, recent: 12 };
/** Four standard deviations of the recent average. Further apart than this, the feed has changed. */
const CHANGE = 0.23;

/**
 * Restates a bar's range as the absolute return that such a range usually comes with. The ratio of the two is
 * learned, because it depends on the feed: under a half for busy candles, and nearly 1 for two ticks a bar.
 */
export class RangeMeter {
  static readonly STATE_SIZE: number = 3;

  private share: number = START.share;
  private recentShare: number = START.share;
  private bars: number = START.bars;

  /** Takes note of the next bar. 0 if it has no range. */
  measure(observation: number, range: number): number {
    if (!(range > 0 && range < Infinity)) return 0;
    const move = Math.abs(observation);
    const span = Math.max(range, move);
    this.bars = Math.min(this.bars + 1, MEMORY.longest);
    this.share += (move / span - this.share) / this.bars;
    this.recentShare += (move / span - this.recentShare) / MEMORY.recent;
    if (Math.abs(this.recentShare - this.share) > CHANGE) {
      this.share = this.recentShare;
      this.bars = START.bars;
    }
    return WIDE_BAR_EXCESS * this.share * span;
  }

  /** For each bar in turn. */
  measureAll(observations: Float64Array, ranges: Float64Array): Float64Array {
    return ranges.map((range, t) => this.measure(observations[t]!, range));
  }

  saveState(): number[] {
    return [this.share, this.recentShare, this.bars];
  }

  /** An empty state is that of the start. */
  loadState(state: readonly number[]): void {
    this.share = state[0] ?? START.share;
    this.recentShare = state[1] ?? START.share;
    this.bars = state[2] ?? START.bars;
  }
}
