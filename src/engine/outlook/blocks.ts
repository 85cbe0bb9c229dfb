// Short bars are joined into blocks of a quarter-hour, so that the outlook does not depend on the bar size,
// and so that the bounce between bid and ask is not taken for risk.
import { z } from "zod";
import { SLOT } from "../../market/hours/learned-hours.js";
import { addToMean, emptyMean, meanWithPrior, runningMeanSchema } from "./running-mean.js";

/** A squared return over a squared range: 1 / (4 ln 2) for a continuous price, and more for one seen at intervals. */
const PRIOR_RATIO = { ranges: 0.4, closes: 1 };
const PRIOR_BLOCKS = 5;
const MEMORY_BLOCKS = 1000;
/** Of the usual squared range: a crash must not set the ratio. */
const LARGEST_WEIGHT = 4;
/** The noise in a whole day's measure from one range or one return, over the variance of the day's true level. */
const NOISE = { ranges: 1, closes: 4 };

/** A closed bar. Changes are log returns, or differences for a series of levels. */
export interface OutlookBar {
  readonly end: number;
  /** Since the bar before, across any gap. Null if unknown. */
  readonly change: number | null;
  readonly isGap: boolean;
  /** How far its high is above its close, and its low below. Both 0 if they are unknown. */
  readonly above: number;
  readonly below: number;
}

export const blockSchema = z.object({
  start: z.number(),
  end: z.number(),
  /** These three are from the price at `start`. */
  change: z.number(),
  high: z.number(),
  low: z.number(),
  hasRanges: z.boolean(),
});

export type Block = z.infer<typeof blockSchema>;

export function emptyBlock(start: number): Block {
  return { start, end: start, change: 0, high: 0, low: 0, hasRanges: false };
}

export function extendBlock(block: Block, { end, above, below }: OutlookBar, change: number): void {
  block.end = end;
  block.change += change;
  block.high = Math.max(block.high, block.change + above);
  block.low = Math.min(block.low, block.change - below);
  block.hasRanges ||= above + below > 0;
}

export function isFull({ start, end }: Block): boolean {
  return end % SLOT === 0 || end - start >= SLOT;
}

/** The share of a surprise in the block's variance that is news. `length` is in days of usual activity. */
export function reliabilityOf(block: Block, length: number): number {
  return 1 / (1 + length * NOISE[kindOf(block)]);
}

const ratioSchema = z.object({ returns: runningMeanSchema, ranges: runningMeanSchema });
export const rangeScaleSchema = z.object({ ranges: ratioSchema, closes: ratioSchema });

/**
 * Turns a block's squared range into a variance, by the ratio that this feed has shown. Blocks with and
 * without the bars' own highs and lows each have a ratio, so that a change of feed takes no time to learn.
 */
export class RangeScale {
  constructor(
    readonly state: z.infer<typeof rangeScaleSchema> = { ranges: emptyRatio(), closes: emptyRatio() },
  ) {}

  varianceOf(block: Block): number {
    return this.ratio(kindOf(block)) * (block.high - block.low) ** 2;
  }

  /** `expected` is the variance that the block was expected to have. */
  learn(block: Block, expected: number): void {
    const kind = kindOf(block);
    const square = (block.high - block.low) ** 2;
    if (!(square > 0 && expected > 0)) return;
    const unit = Math.max(expected / this.ratio(kind), square / LARGEST_WEIGHT);
    const { returns, ranges } = this.state[kind];
    addToMean(returns, block.change ** 2 / unit, 1, MEMORY_BLOCKS);
    addToMean(ranges, square / unit, 1, MEMORY_BLOCKS);
  }

  private ratio(kind: "ranges" | "closes"): number {
    const { returns, ranges } = this.state[kind];
    return meanWithPrior(returns, PRIOR_RATIO[kind], PRIOR_BLOCKS) / meanWithPrior(ranges, 1, PRIOR_BLOCKS);
  }
}

function kindOf({ hasRanges }: Block): "ranges" | "closes" {
  return hasRanges ? "ranges" : "closes";
}

function emptyRatio(): z.infer<typeof ratioSchema> {
  return { returns: emptyMean(), ranges: emptyMean() };
}
