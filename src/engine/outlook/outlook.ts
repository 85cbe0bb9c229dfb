import { z } from "zod";
import type { Calendar } from "../../market/calendar.js";
import { DAY, HOUR } from "../../market/duration.js";
import { LearnedHours } from "../../market/hours/learned-hours.js";
import { TradingDays } from "../../market/hours/trading-days.js";
import { bytesOf } from "../state/typed-arrays.js";
import {
  type Block,
  blockSchema,
  emptyBlock,
  extendBlock,
  isFull,
  type OutlookBar,
  RangeScale,
  rangeScaleSchema,
  reliabilityOf,
} from "./blocks.js";
import { DailyTails, tailsStateSchema } from "./daily-tails.js";
import { DayProfile, profileStateSchema } from "./day-profile.js";
import { plainDeviation } from "./deviation.js";
import { Nights, nightsStateSchema } from "./nights.js";
import { type LevelReading, levelsStateSchema, type Measure, VarianceLevels } from "./variance-levels.js";

/** A gap is one noisy number, and often news that is over, so it counts for this share of its usual variance. */
const NIGHT_WEIGHT = 0.3;
/** A shorter pause within the day, such as a lunch break, is part of the day's trading. */
const SHORTEST_NIGHT = 3 * HOUR;
const LONGEST_HOLIDAY = 7 * DAY;
/** In days. A price that stands still for longer is a stuck feed or a holiday, and goes unobserved. */
const LONGEST_STANDSTILL = 0.25;
/** Days before the levels are good enough to measure a day's return against. */
const DAYS_TO_SETTLE = 10;

const daySchema = z.object({
  close: z.number(),
  /** Up to the start of the open block. */
  change: z.number(),
  /** What was expected at its start: the deviation of its return, and the variance of its trading. Or 0. */
  deviation: z.number(),
  variance: z.number(),
});

/** All but the open block. It changes when a block closes: at most four times an hour. */
export const outlookStateSchema = z.object({
  /** The end of the first bar. */
  since: z.number().nullable(),
  /** The end of a history that no bar has yet followed. */
  pastEnd: z.number().nullable(),
  day: daySchema.nullable(),
  standstill: z.number(),
  hours: bytesOf<Uint8Array>(Uint8Array),
  profile: profileStateSchema,
  rangeScale: rangeScaleSchema,
  nights: nightsStateSchema,
  levels: levelsStateSchema,
  tails: tailsStateSchema,
});

export type OutlookState = z.output<typeof outlookStateSchema>;
export const openBlockSchema = blockSchema.nullable();

/** What one series' bars have shown of its days and nights. It needs no fit, and keeps no history. */
export class Outlook {
  readonly days: TradingDays;
  readonly profile: DayProfile;
  readonly nights: Nights;
  readonly levels: VarianceLevels;
  readonly tails: DailyTails;
  /** Counts the changes to what `save` gives. */
  revision: number = 0;
  since: number | null;
  pastEnd: number | null;
  private readonly rangeScale: RangeScale;
  private day: OutlookState["day"];
  private standstill: number;

  /** It takes over `state` and `block`, and changes them. */
  constructor(
    calendar: Calendar,
    state?: OutlookState,
    public block: Block | null = null,
  ) {
    this.days = new TradingDays(calendar, new LearnedHours(state?.hours));
    this.profile = new DayProfile(this.days, state?.profile);
    this.nights = new Nights(this.days, state?.nights);
    this.levels = new VarianceLevels(state?.levels);
    this.tails = new DailyTails(state?.tails);
    this.rangeScale = new RangeScale(state?.rangeScale);
    this.since = state?.since ?? null;
    this.pastEnd = state?.pastEnd ?? null;
    this.day = state?.day ?? null;
    this.standstill = state?.standstill ?? 0;
  }

  /** Bars must come in order. */
  observe(bar: OutlookBar): void {
    const { days } = this;
    // A history can reach past the first live bar.
    if (this.block !== null && this.block.end >= bar.end) this.block = null;
    const start = Math.max(bar.end - days.calendar.bar, this.block?.end ?? Number.NEGATIVE_INFINITY);
    if (this.block === null) this.since ??= bar.end;
    const previous = this.block?.end ?? start;
    const isDaily = days.calendar.bar >= DAY;
    const isPause = isDaily ? start - previous > DAY / 2 : bar.isGap;
    const isNewDay = this.day === null || start >= this.day.close;
    if (isPause || isNewDay) this.closeBlock();
    if (isPause) days.observe(previous, start, true);
    const silence = start - (this.pastEnd ?? previous);
    if (silence > LONGEST_HOLIDAY) this.levels.age(silence / DAY);
    this.pastEnd = null;
    const isNight =
      bar.isGap && (isNewDay || (start - previous > SHORTEST_NIGHT && !days.isOpen((previous + start) / 2)));
    if (isNewDay) this.startDay(start, isNight ? start - previous : 0);
    const change = bar.change ?? 0;
    if (bar.change === null || start - previous > LONGEST_HOLIDAY) this.day!.deviation = 0;
    if (isNight || bar.change === null) this.reopen(bar, start, start - previous);
    else {
      if (isDaily || this.block === null) this.block = emptyBlock(start);
      extendBlock(this.block, bar, change);
      if (isPause || isFull(this.block)) this.closeBlock(isPause ? start : this.block.start);
    }
  }

  /** With the block that is still open. Null until the price has moved. */
  read(): LevelReading | null {
    const { block } = this;
    const isOpen = block !== null && block.end > block.start && !this.isUnobserved(block);
    return this.levels.read(isOpen ? this.measureOf(block) : null, this.nights.night);
  }

  save(): OutlookState {
    return {
      since: this.since,
      pastEnd: this.pastEnd,
      day: this.day,
      standstill: this.standstill,
      hours: this.days.learned.scores,
      profile: this.profile.state,
      rangeScale: this.rangeScale.state,
      nights: this.nights.state,
      levels: this.levels.state,
      tails: this.tails.state,
    };
  }

  /** The first bar after a night: its return is the night's, and its own range is the day's first news. */
  private reopen(bar: OutlookBar, start: number, pause: number): void {
    const { levels, nights } = this;
    const { usual } = levels;
    const isStuck = bar.change === 0 && this.standstill > 0;
    if (bar.change !== null && !isStuck && usual > 0) {
      const isWeekend = pause >= DAY;
      const ratio = nights.ratio(isWeekend);
      const length = NIGHT_WEIGHT * Math.min(ratio, 1);
      const variance = (length * bar.change ** 2) / ratio;
      levels.learn({ variance, length, reliability: 1, change: bar.change }, nights.night);
      // A suspension's gap is news, but says nothing of ordinary nights.
      if (pause <= LONGEST_HOLIDAY) nights.learn(bar.change ** 2 / usual, isWeekend);
    }
    this.revision++;
    this.day!.change += bar.change ?? 0;
    const hasRanges = bar.above + bar.below > 0;
    this.block = { start, end: bar.end, change: 0, high: bar.above, low: -bar.below, hasRanges };
    if (!isFull(this.block)) return;
    this.days.observe(start, bar.end, false);
    // Its open is unknown, so it can teach nothing of how ranges compare with returns.
    if (hasRanges) this.learn(this.block);
    this.block = emptyBlock(bar.end);
  }

  /** `tradedFrom` is later than the block's start if it began with a pause. */
  private closeBlock(tradedFrom?: number): void {
    const { block } = this;
    if (block === null || block.end === block.start) return;
    this.revision++;
    if (this.day !== null) this.day.change += block.change;
    const expected = this.levels.usual * this.lengthOf(block);
    if (!this.isUnobserved(block)) this.learn(block);
    this.rangeScale.learn(block, expected);
    this.standstill = block.high === block.low ? this.standstill + this.lengthOf(block) : 0;
    this.days.observe(tradedFrom ?? block.start, block.end, false);
    this.block = emptyBlock(block.end);
  }

  private learn(block: Block): void {
    const measure = this.measureOf(block);
    this.levels.learn(measure, this.nights.night);
    this.profile.add(block.start, block.end, measure.variance);
  }

  /** `pause` is that of the night before it, or 0. */
  private startDay(start: number, pause: number): void {
    const { day, levels, nights, profile } = this;
    this.revision++;
    if (day !== null) {
      profile.endDay(day.close, day.variance);
      if (day.deviation > 0 && day.change !== 0) this.tails.learn(day.change / day.deviation);
    }
    const close = this.days.closeAfter(start);
    const reading = levels.state.days >= DAYS_TO_SETTLE ? levels.read(null, nights.night) : null;
    const length = profile.weekdayFactor(close) + (pause >= DAY ? nights.weekend : nights.night);
    const deviation = reading === null ? 0 : plainDeviation(reading, length);
    this.day = {
      close,
      change: 0,
      deviation,
      variance: reading === null ? 0 : Math.exp(reading.logLevels[2]!),
    };
  }

  private isUnobserved(block: Block): boolean {
    return block.high === block.low && this.standstill + this.lengthOf(block) > LONGEST_STANDSTILL;
  }

  private measureOf(block: Block): Measure {
    const length = this.lengthOf(block);
    const variance = this.rangeScale.varianceOf(block);
    return { variance, length, reliability: reliabilityOf(block, length), change: block.change };
  }

  private lengthOf({ start, end }: Block): number {
    return this.profile.lengthOf(start, end) * this.profile.weekdayFactor(end);
  }
}
