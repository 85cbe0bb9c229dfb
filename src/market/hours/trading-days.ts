import { type Calendar, modulo, weekdayOf } from "../calendar.js";
import { DAY, HOUR, MINUTE } from "../duration.js";
import { LearnedHours, SLOT } from "./learned-hours.js";
import { type TradingWeek, tradingWeek } from "./trading-week.js";

const LONGEST_AFTER_HOURS = 6 * HOUR;

const weeksOfSessions = new WeakMap<Calendar, TradingWeek>();

/** So many trading days on. */
export interface DaysAhead {
  readonly until: number;
  /** How many of the steps from one trading day to the next skip a weekend or a holiday. */
  readonly weekends: number;
}

/**
 * One asset's trading days: by its `sessions`, `dayClose` and `holidays` where given, and otherwise as its
 * bars have shown. A day goes by the local date on which it ends.
 */
export class TradingDays {
  private learnedWeek: { readonly week: TradingWeek; readonly revision: number } | null = null;

  constructor(
    readonly calendar: Calendar,
    readonly learned: LearnedHours = new LearnedHours(),
  ) {}

  get week(): TradingWeek {
    const { calendar, learned } = this;
    const dayClose = calendar.bar >= DAY ? (calendar.dayClose ?? 0) : calendar.dayClose;
    if (calendar.hasSessions) {
      if (!weeksOfSessions.has(calendar))
        weeksOfSessions.set(
          calendar,
          tradingWeek((time) => calendar.isUsuallyOpen(time), MINUTE, dayClose),
        );
      return weeksOfSessions.get(calendar)!;
    }
    if (this.learnedWeek?.revision !== learned.revision) {
      const week = tradingWeek((time) => learned.isOpen(time), SLOT, dayClose);
      this.learnedWeek = { week, revision: learned.revision };
    }
    return this.learnedWeek.week;
  }

  /** Whether the hours are more than a guess. */
  get areKnown(): boolean {
    return this.calendar.hasSessions || this.learned.hasSeenADay;
  }

  /** Learns that the asset traded, or paused, between two instants. */
  observe(from: number, to: number, isPause: boolean): void {
    this.learned.observe(this.calendar.timeOfWeek(from), to - from, isPause);
  }

  /** Whether a tick is to be expected at this instant. */
  isOpen(time: number): boolean {
    const { calendar } = this;
    if (calendar.hasSessions) return calendar.isOpen(time);
    const { open, step } = this.week;
    if (open[Math.floor(calendar.timeOfWeek(time) / step)] === 0) return false;
    const date = this.dateOf(time);
    return !calendar.isHoliday(date) && calendar.zone.toLocal(time) <= calendar.earlyClose(date);
  }

  /** The end of the next bar in which the asset is expected to trade. */
  nextBarEnd(end: number): number {
    const { calendar } = this;
    if (calendar.bar > DAY) return calendar.barEnd(end + 1);
    if (calendar.bar === DAY) return this.endOf(this.tradingDayFrom(this.dateOf(end + 1)));
    if (calendar.hasSessions) return calendar.nextBarEnd(end);
    let time = end + 1;
    while (!this.isOpen(time)) time = Math.ceil(time / SLOT) * SLOT + 1;
    return calendar.barEnd(time);
  }

  /** Whether the market was expected to be open at the start or the end of the bar that ends here. */
  wasOpenIn(end: number): boolean {
    return this.isOpen(end - 1) || this.isOpen(end - this.calendar.bar + 1);
  }

  /** Whether no more bars are expected before the close of this one's day. */
  isLastBar(end: number): boolean {
    return this.nextBarEnd(end) - this.calendar.bar >= this.closeAfter(end - this.calendar.bar);
  }

  /** The first close after this instant. */
  closeAfter(time: number): number {
    let date = this.tradingDayFrom(this.dateOf(time));
    while (this.closeOf(date) <= time) date = this.tradingDayFrom(date + 1);
    return this.closeOf(date);
  }

  /** The same local time, so many trading days on. */
  daysAhead(time: number, days: number): DaysAhead {
    const { zone } = this.calendar;
    const local = zone.toLocal(time);
    const date = this.dateOf(time);
    const from = this.isAfterHours(time, local - this.localEndOf(date - 1)) ? date - 1 : date;
    let reached = from;
    let weekends = 0;
    for (let day = 0; day < days; day++) {
      const next = this.tradingDayFrom(reached + 1);
      if (next > reached + 1) weekends++;
      reached = next;
    }
    const usual = local + (reached - from) * DAY;
    const until = this.calendar.bar >= DAY ? usual : Math.min(usual, this.calendar.earlyClose(reached));
    return { until: zone.fromLocal(until), weekends };
  }

  /** The day that holds this instant, whether or not it is a trading day. */
  dateOf(time: number): number {
    return Math.ceil((this.calendar.zone.toLocal(time) - this.week.dayEnd) / DAY);
  }

  /** Whether this is trading between the close and the night, or a late print, which go with the day just closed. */
  private isAfterHours(time: number, sinceClose: number): boolean {
    if (sinceClose >= LONGEST_AFTER_HOURS) return false;
    const { night, reopens, dayEnd } = this.week;
    const toReopening = modulo(reopens - dayEnd, DAY);
    const isBeforeNight = night > 0 && sinceClose < toReopening && toReopening - night < DAY - toReopening;
    return isBeforeNight || !this.isOpen(time - 1);
  }

  private tradingDayFrom(first: number): number {
    const { stopsEarlyBy } = this.week;
    let date = first;
    while (stopsEarlyBy[weekdayOf(date)] === null || this.calendar.isHoliday(date)) date++;
    return date;
  }

  /** A `dayClose` that the user gave stands, whatever the bars have shown. */
  private closeOf(date: number): number {
    const { calendar } = this;
    if (calendar.bar >= DAY) return this.endOf(date);
    const isGiven = calendar.dayClose !== null && !calendar.hasSessions;
    const usual = this.localEndOf(date) - (isGiven ? 0 : this.week.stopsEarlyBy[weekdayOf(date)]!);
    return calendar.zone.fromLocal(Math.min(usual, calendar.earlyClose(date)));
  }

  private endOf(date: number): number {
    return this.calendar.zone.fromLocal(this.localEndOf(date));
  }

  private localEndOf(date: number): number {
    return date * DAY + this.week.dayEnd;
  }
}
