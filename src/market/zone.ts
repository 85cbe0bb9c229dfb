import { z } from "zod";
import { DAY } from "./duration.js";

const CACHED_DAYS = 4096;

export const timeZoneSchema = z
  .string()
  .refine(isTimeZone, "expected an IANA time zone, such as America/New_York");

/** Converts between UTC and a zone's wall clock. A local time is in milliseconds, as if it were UTC. */
export class Zone {
  private readonly format: Intl.DateTimeFormat | null;
  /** The offset through each UTC day, or NaN for a day on which the clocks change. */
  private readonly offsets: Map<number, number> = new Map();

  constructor(name: string) {
    this.format =
      name === "UTC"
        ? null
        : new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset" });
  }

  toLocal(time: number): number {
    return time + this.offsetAt(time);
  }

  /** A wall time that happens twice gives the first; one that is skipped moves on with the clocks. */
  fromLocal(local: number): number {
    const before = local - this.offsetAt(local - DAY);
    const after = local - this.offsetAt(local + DAY);
    return this.toLocal(before) !== local && this.toLocal(after) === local ? after : before;
  }

  private offsetAt(time: number): number {
    if (this.format === null) return 0;
    const day = Math.floor(time / DAY);
    let offset = this.offsets.get(day);
    if (offset === undefined) {
      if (this.offsets.size >= CACHED_DAYS) this.offsets.clear();
      const opening = readOffset(this.format, day * DAY);
      offset = opening === readOffset(this.format, (day + 1) * DAY) ? opening : Number.NaN;
      this.offsets.set(day, offset);
    }
    return Number.isNaN(offset) ? readOffset(this.format, time) : offset;
  }
}

function readOffset(format: Intl.DateTimeFormat, time: number): number {
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    /GMT([+-])(\d\d):(\d\d)(?::(\d\d))?/.exec(format.format(time)) ?? [];
  return (sign === "-" ? -1000 : 1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

function isTimeZone(name: string): boolean {
  try {
    new Intl.DateTimeFormat("en-US", { timeZone: name });
    return true;
  } catch {
    return false;
  }
}
