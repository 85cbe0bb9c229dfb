import { z } from "zod";
import { DAY, HOUR, MINUTE } from "./duration.js";
import { Zone } from "./zone.js";

const WEEKDAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"] as const;
const WEEK = 7 * DAY;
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

export interface CalendarSettings {
  /** In milliseconds: less than a day, or whole days. */
  readonly bar: number;
  readonly timeZone: string;
  readonly dayClose: string;
  readonly sessions: readonly z.infer<typeof sessionSchema>[];
}

interface WeeklySession {
  /** From Monday 00:00, local time. */
  readonly opens: number;
  readonly length: number;
}

/** Where an asset's bars end, and when its market is open. */
export class Calendar {
  readonly bar: number;
  private readonly zone: Zone;
  private readonly dayClose: number;
  private readonly sessions: readonly WeeklySession[];

  constructor(settings: CalendarSettings) {
    this.bar = settings.bar;
    this.zone = zones.get(settings.timeZone) ?? new Zone(settings.timeZone);
    zones.set(settings.timeZone, this.zone);
    this.dayClose = sinceMidnight(settings.dayClose) % DAY;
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
    const localEnd =
      Math.ceil((this.zone.toLocal(time) - this.dayClose) / this.bar) * this.bar + this.dayClose;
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
    const local = this.zone.toLocal(next);
    const wait = Math.min(...this.sessions.map(({ opens }) => modulo(opens + FIRST_MONDAY - local, WEEK)));
    return this.barEnd(Math.max(next, this.zone.fromLocal(local + wait) + 1));
  }

  /** Both ends count as open, so that the opening and closing prints belong to the session. */
  isOpen(time: number): boolean {
    if (this.sessions.length === 0) return true;
    const local = this.zone.toLocal(time) - FIRST_MONDAY;
    return this.sessions.some(({ opens, length }) => modulo(local - opens, WEEK) <= length);
  }

  /** Local minutes since Monday 00:00. */
  minuteOfWeek(time: number): number {
    return Math.floor(modulo(this.zone.toLocal(time) - FIRST_MONDAY, WEEK) / MINUTE);
  }
}

function sinceMidnight(timeOfDay: string): number {
  return Number(timeOfDay.slice(0, 2)) * HOUR + Number(timeOfDay.slice(3)) * MINUTE;
}

function modulo(value: number, period: number): number {
  return value - Math.floor(value / period) * period;
}
