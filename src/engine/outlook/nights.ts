import { z } from "zod";
import { HOUR } from "../../market/duration.js";
import type { TradingDays } from "../../market/hours/trading-days.js";
import { addToMean, emptyMean, meanWithPrior, prependToMean, runningMeanSchema } from "./running-mean.js";

/** A single stock's night of 17.5 hours holds about 40% of its variance: two thirds of its day's. */
const PRIOR_RATIO_AN_HOUR = 2 / 3 / 17.5;
const STOCK_NIGHT = 17.5 * HOUR;
/** A weekend is a somewhat longer night, and far less than three. */
const PRIOR_WEEKEND = { times: 1.3, plus: 0.15 };
const PRIOR_WEIGHT = 10;
const MEMORY = { night: 400, weekend: 150 };
/** Times the usual ratio: room for earnings, but one halt must not mark every night for a year. */
const LARGEST = 30;

export const nightsStateSchema = z.object({ night: runningMeanSchema, weekend: runningMeanSchema });

export type NightsState = z.infer<typeof nightsStateSchema>;

/** The variance of the gap over a night, and over a weekend or holiday, as a ratio to a day's trading. */
export class Nights {
  constructor(
    private readonly days: TradingDays,
    readonly state: NightsState = { night: emptyMean(), weekend: emptyMean() },
  ) {}

  /** 0 for a market that is known to have no night. */
  get night(): number {
    const { days } = this;
    return days.calendar.bar >= 24 * HOUR || (days.areKnown && days.week.night === 0) ? 0 : this.ratio(false);
  }

  /** A daily bar holds its own night, and the weekend before it too. */
  get weekend(): number {
    return this.days.calendar.bar >= 24 * HOUR ? 0 : this.ratio(true);
  }

  /** What is expected of such a gap when there is one. */
  ratio(isWeekend: boolean): number {
    if (isWeekend) {
      const prior = PRIOR_WEEKEND.times * this.night + PRIOR_WEEKEND.plus;
      return meanWithPrior(this.state.weekend, prior, PRIOR_WEIGHT);
    }
    const { areKnown, week } = this.days;
    const length = areKnown ? Math.max(week.night, HOUR) : STOCK_NIGHT;
    return meanWithPrior(this.state.night, (PRIOR_RATIO_AN_HOUR * length) / HOUR, PRIOR_WEIGHT);
  }

  learn(ratio: number, isWeekend: boolean): void {
    const kind = isWeekend ? "weekend" : "night";
    addToMean(this.state[kind], Math.min(ratio, LARGEST * this.ratio(isWeekend)), 1, MEMORY[kind]);
  }

  prepend(earlier: NightsState): void {
    for (const kind of ["night", "weekend"] as const)
      prependToMean(this.state[kind], earlier[kind], MEMORY[kind]);
  }
}
