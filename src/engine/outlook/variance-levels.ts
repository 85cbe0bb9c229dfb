/**
 * The variance of a day's trading, as seen over five spans of the past, and how it answers falls and rises.
 *
 * Time is counted in days of usual activity, so that a quiet lunch hour is short and an open is long.
 * With x the measure of a block that lasted s, and z its standardised return:
 *
 *   V₁, V₂      means of x/s over about a fifth of a day and a day
 *   ln V₃..V₅   means of ln V₂ over about 5, 30 and 500 days, so that one crash does not own them
 *   R, T        sums of z over about 3 and 15 days
 *   ρ           the covariance of R, standardised, with the next x/s over the level expected: the leverage
 */
import { z } from "zod";
import { addToMean, emptyMean, meanWithPrior, prependToMean, runningMeanSchema } from "./running-mean.js";

const SPANS = [0.2, 1, 5, 30, 500] as const;
const FAST_SPANS = 2;
const RECENT_SPAN = 3;
const TREND_SPAN = 15;
const LEVERAGE = { span: 500, priorDays: 30, largestSurprise: 10 };
/** A measure counts in full up to about this many times its usual size, and by its logarithm beyond. */
const SOFT_CAP = 15;
/** A quarter-hour of an even day. A crash must not count for less because its block has only just begun. */
const SHORTEST_CAPPED = 1 / 96;
const LARGEST_MOVE = 3;
/** Of the month's level. A price that stands still for a while has not lost its risk. */
const LEAST_SHARE = 0.02;

export const levelsStateSchema = z.object({
  days: z.number(),
  means: z.array(runningMeanSchema).length(SPANS.length),
  recent: z.number(),
  trend: z.number(),
  leverage: runningMeanSchema,
  surprise: runningMeanSchema,
});

export type LevelsState = z.infer<typeof levelsStateSchema>;

/** What a stretch of trading showed. */
export interface Measure {
  readonly variance: number;
  /** In days of usual activity. */
  readonly length: number;
  /** The share of a surprise in `variance` that is news rather than noise. */
  readonly reliability: number;
  readonly change: number;
}

/** What the forecast is made from. */
export interface LevelReading {
  readonly logLevels: readonly number[];
  readonly recent: number;
  readonly trend: number;
  readonly leverage: number;
}

export class VarianceLevels {
  constructor(readonly state: LevelsState = emptyState()) {}

  /** The variance to expect of a day's trading about now; 0 until the price has moved. */
  get usual(): number {
    const [, day, week] = this.state.means;
    return week!.weight === 0 ? 0 : Math.sqrt((day!.sum / day!.weight) * Math.exp(week!.sum / week!.weight));
  }

  /** `nightRatio` is the night's variance over the day's. */
  learn(measure: Measure, nightRatio: number): void {
    const { state, usual } = this;
    const { length } = measure;
    if (usual === 0 && !(measure.variance > 0)) return;
    const level = this.levelOf(measure, usual);
    if (usual > 0) {
      this.learnLeverage(measure, usual);
      const move = standardMove(measure.change, usual, nightRatio);
      state.recent = state.recent * Math.exp(-length / RECENT_SPAN) + move;
      state.trend = state.trend * Math.exp(-length / TREND_SPAN) + move;
    }
    const { means } = state;
    for (let span = 0; span < FAST_SPANS; span++) addToMean(means[span]!, level, length, SPANS[span]!);
    const logLevel = Math.log(means[1]!.sum / means[1]!.weight);
    for (let span = FAST_SPANS; span < SPANS.length; span++)
      addToMean(means[span]!, logLevel, length, SPANS[span]!);
    state.days += length;
  }

  /** With the block that is still open, if any. Null until the price has moved. */
  read(open: Measure | null, nightRatio: number): LevelReading | null {
    const levels = open === null ? this : this.copy();
    if (open !== null) levels.learn(open, nightRatio);
    const { means, recent, trend, leverage } = levels.state;
    if (means[0]!.weight === 0) return null;
    return {
      logLevels: means.map(({ sum, weight }, span) =>
        span < FAST_SPANS ? Math.log(sum / weight) : sum / weight,
      ),
      recent,
      trend,
      leverage: meanWithPrior(leverage, 0, LEVERAGE.priorDays),
    };
  }

  /** After a long silence, what was recent gives way to the long run and then to whatever comes next. */
  age(days: number): void {
    const { state } = this;
    const longRun = state.means.at(-1)!;
    if (longRun.weight === 0) return;
    const logLevel = longRun.sum / longRun.weight;
    for (const [span, mean] of state.means.slice(0, -1).entries()) {
      addToMean(mean, span < FAST_SPANS ? Math.exp(logLevel) : logLevel, days, SPANS[span]!);
      const share = Math.max(Math.exp(-days / SPANS[span]!), 0.1);
      mean.sum *= share;
      mean.weight *= share;
    }
    state.recent *= Math.exp(-days / RECENT_SPAN);
    state.trend *= Math.exp(-days / TREND_SPAN);
  }

  /** Multiplies every level. */
  rescale(factor: number): void {
    for (const [span, mean] of this.state.means.entries())
      mean.sum = span < FAST_SPANS ? factor * mean.sum : mean.sum + Math.log(factor) * mean.weight;
  }

  /** Takes in what was learned from the time before this one's first bar. */
  prepend(earlier: LevelsState): void {
    const { state } = this;
    for (const [span, mean] of state.means.entries()) prependToMean(mean, earlier.means[span]!, SPANS[span]!);
    prependToMean(state.leverage, earlier.leverage, LEVERAGE.span);
    prependToMean(state.surprise, earlier.surprise, LEVERAGE.span);
    state.recent += earlier.recent * Math.exp(-state.days / RECENT_SPAN);
    state.trend += earlier.trend * Math.exp(-state.days / TREND_SPAN);
    state.days += earlier.days;
  }

  private levelOf({ variance, length, reliability }: Measure, usual: number): number {
    if (usual === 0) return variance / length;
    const cap = SOFT_CAP * usual * Math.max(length, SHORTEST_CAPPED);
    const capped = (cap * Math.log1p(variance / cap)) / length;
    const month = this.state.means[3]!;
    return Math.max(usual + reliability * (capped - usual), LEAST_SHARE * Math.exp(month.sum / month.weight));
  }

  private learnLeverage({ variance, length }: Measure, usual: number): void {
    const { leverage, surprise, recent } = this.state;
    const ratio = Math.min(variance / length / usual, LEVERAGE.largestSurprise);
    const excess = ratio - meanWithPrior(surprise, 1, 5);
    addToMean(leverage, (excess * recent) / Math.sqrt(RECENT_SPAN / 2), length, LEVERAGE.span);
    addToMean(surprise, ratio, length, LEVERAGE.span);
  }

  private copy(): VarianceLevels {
    const { days, means, recent, trend, leverage, surprise } = this.state;
    const copies = means.map((mean) => ({ ...mean }));
    return new VarianceLevels({
      days,
      means: copies,
      recent,
      trend,
      leverage: { ...leverage },
      surprise: { ...surprise },
    });
  }
}

function standardMove(change: number, usual: number, nightRatio: number): number {
  return LARGEST_MOVE * Math.tanh(change / Math.sqrt(usual * (1 + nightRatio)) / LARGEST_MOVE);
}

function emptyState(): LevelsState {
  return {
    days: 0,
    means: SPANS.map(emptyMean),
    recent: 0,
    trend: 0,
    leverage: emptyMean(),
    surprise: emptyMean(),
  };
}
