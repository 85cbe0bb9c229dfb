import { z } from "zod";
import { DAY, HOUR, MINUTE } from "./duration.js";
import { Zone } from "./zone.js";

const WEEKDAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"] as const;
export const WEEK = 7 * DAY;
/** 1970-01-01 was a Thursday. */
const FIRST_MONDAY = 4 * DAY;

/** A zone is dear to make and to fill, and thousands of assets with settings of their own may share one. */
const zones = new Map<string, Zone>();

export const timeOfDaySchema = z
  .string()
  .regex(/^(([01]\d|2[0-3]):[0-5]\d|24:00)$/, 'expected a time of day, such as "09:30"');

export const sessionSchema = z.strictObject({
  days: z.array(z.enum(WEEKDAYS)).min(1).default(WEEKDAYS.slice(0, 5)).describe("The days on which it opens"),
  open: timeOfDaySchema,
  close: timeOfDaySchema.describe("At or before `open` means the next day"),
});

export const dateSchema = z.iso.date("expected a date, such as 2026-12-25");

export const earlyCloseSchema = z.strictObject({ date: dateSchema, close: timeOfDaySchema });

export interface CalendarSettings {
  /** In milliseconds: less than a day, or whole days. */
  readonly bar: number;
  readonly timeZone: string;
  readonly dayClose?: string;
  readonly sessions: readonly z.infer<typeof sessionSchema>[];
  readonly holidays?: readonly string[];
  readonly earlyCloses?: readonly z.infer<typeof earlyCloseSchema>[];
}

interface WeeklySession {
  /** From Monday 00:00, local time. */
  readonly opens: number;
  readonly length: number;
}

/** Where an asset's bars end, and when its settings say that its market is open. A date is local days since 1970. */
export class Calendar {
  readonly bar: number;
  readonly zone: Zone;
  /** From local midnight. Null where it was not given; a daily bar then closes at midnight. */
  readonly dayClose: number | null;
  readonly hasSessions: boolean;
  private readonly sessions: readonly WeeklySession[];
  private readonly holidays: ReadonlySet<number>;
  private readonly earlyCloses: ReadonlyMap<number, number>;

  constructor(settings: CalendarSettings) {
    this.bar = settings.bar;
    this.zone = zones.get(settings.timeZone) ?? new Zone(settings.timeZone);
    zones.set(settings.timeZone, this.zone);
    this.dayClose = settings.dayClose === undefined ? null : sinceMidnight(settings.dayClose) % DAY;
    this.hasSessions = settings.sessions.length > 0;
    this.holidays = new Set(settings.holidays?.map((date) => Date.parse(date) / DAY));
    this.earlyCloses = new Map(
      settings.earlyCloses?.map(({ date, close }) => [Date.parse(date) / DAY, sinceMidnight(close)]),
    );
    this.sessions = settings.sessions.flatMap(({ days, open, close }) =>
      days.map((day) => ({
        opens: WEEKDAYS.indexOf(day) * DAY + sinceMidnight(open),
        length: modulo(sinceMidnight(close) - sinceMidnight(open), DAY) || DAY,
      })),
    );
  }

  /** The end of the bar `(start, end]` that holds `time`. */
  barEnd(time: number): number {
    if (this.bar < DAY) return Math.ceil(time / this.bar) * this.bar;
    const dayClose = this.dayClose ?? 0;
    const localEnd = Math.ceil((this.zone.toLocal(time) - dayClose) / this.bar) * this.bar + dayClose;
    // When the clocks change around the close, the wall time can point one bar too far either way.
    const before = this.zone.fromLocal(localEnd - this.bar);
    if (before >= time) return before;
    const end = this.zone.fromLocal(localEnd);
    return end >= time ? end : this.zone.fromLocal(localEnd + this.bar);
  }

  /** The end of the next bar in which the market is open. */
  nextBarEnd(end: number): number {
    const next = end + 1;
    if (this.bar >= DAY || this.isOpen(next)) return this.barEnd(next);
    let local = this.zone.toLocal(next);
    // The list of holidays is finite, so some session comes after it.
    for (;;) {
      const from = local;
      local += Math.min(...this.sessions.map(({ opens }) => modulo(opens + FIRST_MONDAY - from, WEEK)));
      if (this.isInSession(local)) return this.barEnd(Math.max(next, this.zone.fromLocal(local) + 1));
      local++;
    }
  }

  /** Both ends count as open, so that the opening and closing prints belong to the session. */
  isOpen(time: number): boolean {
    return !this.hasSessions || this.isInSession(this.zone.toLocal(time));
  }

  /** Whether a week with no holidays has a session at this time from its local Monday 00:00. */
  isUsuallyOpen(timeOfWeek: number): boolean {
    return this.sessions.some(({ opens, length }) => modulo(timeOfWeek - opens, WEEK) <= length);
  }

  isHoliday(date: number): boolean {
    return this.holidays.has(date);
  }

  /** The local time at which the market closes early on this date; Infinity if it does not. */
  earlyClose(date: number): number {
    return date * DAY + (this.earlyCloses.get(date) ?? Number.POSITIVE_INFINITY);
  }

  /** From the local Monday 00:00. */
  timeOfWeek(time: number): number {
    return modulo(this.zone.toLocal(time) - FIRST_MONDAY, WEEK);
  }

  /** The local date, as its midnight in UTC. */
  dateOf(time: number): number {
    return Math.floor(this.zone.toLocal(time) / DAY) * DAY;
  }

  /** The daily close of a date that `dateOf` gave. A close at midnight belongs to the day that it ends. */
  closeOn(date: number): number {
    return this.zone.fromLocal(date + (this.dayClose || DAY));
  }

  /** Local minutes since Monday 00:00. */
  minuteOfWeek(time: number): number {
    return Math.floor(this.timeOfWeek(time) / MINUTE);
  }

  /** A session belongs to the date on which it closes. */
  private isInSession(local: number): boolean {
    return this.sessions.some(({ opens, length }) => {
      const elapsed = modulo(local - FIRST_MONDAY - opens, WEEK);
      if (elapsed > length) return false;
      const date = Math.ceil((local - elapsed + length) / DAY) - 1;
      return !this.isHoliday(date) && local <= this.earlyClose(date);
    });
  }
}

/** 0 for Monday. */
export function weekdayOf(date: number): number {
  return modulo(date - FIRST_MONDAY / DAY, 7);
}

function sinceMidnight(timeOfDay: string): number {
  return Number(timeOfDay.slice(0, 2)) * HOUR + Number(timeOfDay.slice(3)) * MINUTE;
}

export function modulo(value: number, period: number): number {
  return value - Math.floor(value / period) * period;
}
