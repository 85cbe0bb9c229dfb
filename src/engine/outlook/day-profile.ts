import { z } from "zod";
import { weekdayOf } from "../../market/calendar.js";
import { DAY } from "../../market/duration.js";
import { SLOT, SLOTS_A_DAY } from "../../market/hours/learned-hours.js";
import type { TradingDays } from "../../market/hours/trading-days.js";
import { bytesOf } from "../state/typed-arrays.js";
import { addToMean, emptyMean, meanWithPrior, runningMeanSchema } from "./running-mean.js";

const MEMORY_DAYS = 40;
/** An even spread over the open hours counts as this many days, and for ever, since hours change. */
const PRIOR_DAYS = 1;
/** A day with less than this share of the usual hours says little of the others. */
const LEAST_SHARE_OF_DAY = 0.15;
/** Of a day's variance, in a quarter-hour in which the asset has never traded. */
const LEAST_SHARE = 1e-3;
const WEEKDAY = { memory: 50, priorWeeks: 10 };
/** No day counts for more than this many ordinary ones. */
const BUSIEST_DAY = 4;

export const profileStateSchema = z.object({
  /** The shares of past days, weighted by how recent they were. */
  shares: bytesOf<Float32Array>(Float32Array),
  weight: z.number(),
  /** Today's measures, and the usual share of a day that they cover. */
  today: bytesOf<Float32Array>(Float32Array),
  elapsed: z.number(),
  weekdays: z.array(runningMeanSchema).length(7),
});

export type ProfileState = z.output<typeof profileStateSchema>;

/** How a day's variance is spread over its quarter-hours, and a seven-day market's over its week. */
export class DayProfile {
  /** The share of the day before each quarter-hour, and the week that it was worked out for. */
  private cumulative: { readonly sums: Float32Array; readonly week: unknown } | null = null;

  constructor(
    private readonly days: TradingDays,
    readonly state: ProfileState = emptyState(),
  ) {}

  /** The usual variance of the trading between two instants, in days. */
  lengthOf(from: number, to: number): number {
    const start = this.days.calendar.timeOfWeek(from) % DAY;
    const length = this.sumUpTo(start + to - from) - this.sumUpTo(start);
    return Math.max(length, (LEAST_SHARE * (to - from)) / SLOT);
  }

  /** The variance of the day that holds this instant, over that of an average day. */
  weekdayFactor(time: number): number {
    const { days } = this;
    if (days.week.stopsEarlyBy.includes(null)) return 1;
    let total = 0;
    for (const mean of this.state.weekdays) total += meanWithPrior(mean, 1, WEEKDAY.priorWeeks);
    const own = this.state.weekdays[weekdayOf(days.dateOf(time))]!;
    return (7 * meanWithPrior(own, 1, WEEKDAY.priorWeeks)) / total;
  }

  add(from: number, to: number, variance: number): void {
    const start = this.days.calendar.timeOfWeek(from);
    const first = Math.floor(start / SLOT);
    const slots = Math.min(Math.ceil((start + to - from) / SLOT) - first, SLOTS_A_DAY);
    for (let slot = first; slot < first + slots; slot++)
      this.state.today[slot % SLOTS_A_DAY]! += variance / slots;
    this.state.elapsed += this.lengthOf(from, to);
  }

  /** `expected` is the variance that the day's trading was expected to have, or 0. */
  endDay(close: number, expected: number): void {
    const { state } = this;
    const total = state.today.reduce((sum, variance) => sum + variance, 0);
    if (total > 0 && total < Number.POSITIVE_INFINITY && state.elapsed >= LEAST_SHARE_OF_DAY) {
      const kept = 1 - 1 / MEMORY_DAYS;
      // A busy day counts for more, or the hours in which bursts come would get less than their share.
      const weight = expected > 0 ? Math.min(total / expected, BUSIEST_DAY) : 1;
      for (let slot = 0; slot < SLOTS_A_DAY; slot++)
        state.shares[slot] = kept * state.shares[slot]! + (weight * state.today[slot]!) / total;
      state.weight = kept * state.weight + weight;
      const weekday = state.weekdays[weekdayOf(this.days.dateOf(close))]!;
      if (expected > 0) addToMean(weekday, weight, 1, WEEKDAY.memory);
      this.cumulative = null;
    }
    state.today.fill(0);
    state.elapsed = 0;
  }

  /** From a local midnight, through any number of days. */
  private sumUpTo(time: number): number {
    const sums = this.sums();
    const days = Math.floor(time / DAY);
    const place = (time - days * DAY) / SLOT;
    const slot = Math.floor(place);
    return days + sums[slot]! + (place - slot) * (sums[slot + 1]! - sums[slot]!);
  }

  private sums(): Float32Array {
    const { week } = this.days;
    if (this.cumulative?.week === week) return this.cumulative.sums;
    const even = new Float64Array(SLOTS_A_DAY);
    let openSteps = 0;
    for (let place = 0; place < week.open.length; place++) {
      even[Math.floor((place * week.step) / SLOT) % SLOTS_A_DAY]! += week.open[place]!;
      openSteps += week.open[place]!;
    }
    const { shares, weight } = this.state;
    const sums = new Float32Array(SLOTS_A_DAY + 1);
    for (let slot = 0, sum = 0; slot < SLOTS_A_DAY; slot++) {
      sum += (shares[slot]! + (PRIOR_DAYS * even[slot]!) / openSteps) / (weight + PRIOR_DAYS);
      sums[slot + 1] = sum;
    }
    sums[SLOTS_A_DAY] = 1;
    this.cumulative = { sums, week };
    return sums;
  }
}

function emptyState(): ProfileState {
  const [shares, today] = [new Float32Array(SLOTS_A_DAY), new Float32Array(SLOTS_A_DAY)];
  return { shares, weight: 0, today, elapsed: 0, weekdays: Array.from({ length: 7 }, emptyMean) };
}
