import { DAY, SECOND } from "../../market/duration.js";
import { addMicroseconds, parseIsoTime } from "../../market/parse-time.js";
import type { DateOrder } from "../options.js";
import { parseAnyNumber } from "../table/numbers.js";
import type { Row } from "../table/rows.js";
import { dateIn, isPastMidnight, readStamp } from "./stamps.js";
import type { TimeColumns } from "./time-columns.js";
import { WallClock, zoneLookup } from "./zones.js";

/** Reads one asset's rows in file order, giving epoch milliseconds or NaN. */
export type TimeReader = (row: Row) => number;

export interface TimeStyle {
  readonly time: TimeColumns;
  /** Null if the dates seen so far left no doubt, so that one that does is a contradiction. */
  readonly dateOrder: DateOrder | null;
  readonly zone: string | undefined;
  /** Hears of a date that exists only with day and month the other way round. */
  contradicted(row: Row): void;
}

/** A spreadsheet's number for 1970-01-01. */
const SERIAL_1970 = 25_569;
const FIRST_UNDATED_DAY = Date.UTC(2000, 0, 1);
const LAST_TIME = Date.UTC(9999, 11, 31);

/** Makes a reader for each asset, because a time may depend on the asset's row before. */
export function timeReaders(style: TimeStyle): () => TimeReader {
  const zoneOf = zoneLookup(style.zone);
  switch (style.time.kind) {
    case "text":
      return () => textReader(style, zoneOf);
    case "epoch":
      return () => epochReader(style.time);
    case "serial":
      return () => serialReader(style.time, zoneOf);
    case "none":
      return () => {
        let rows = 0;
        return () => FIRST_UNDATED_DAY + DAY * rows++;
      };
  }
}

function textReader(style: TimeStyle, zoneOf: ReturnType<typeof zoneLookup>): TimeReader {
  const { time, dateOrder } = style;
  const wallClock = new WallClock();
  return (row) => {
    const text = time.textOf(row);
    if (text.length === 10 || (!time.datesOnly && (style.zone === undefined || text.endsWith("Z")))) {
      const quick = parseIsoTime(text);
      if (!Number.isNaN(quick)) return quick;
    }
    const stamp = readStamp(text);
    if (stamp === null) return Number.NaN;
    const order = stamp.date.order ?? dateOrder;
    const date = order === null ? Number.NaN : dateIn(stamp.date, order);
    if (Number.isNaN(date)) {
      style.contradicted(row);
      return date;
    }
    if (stamp.clock === null || (time.datesOnly && !isPastMidnight(stamp))) return date;
    const zone = zoneOf(stamp.zone);
    if (zone === null) return Number.NaN;
    return addMicroseconds(wallClock.toUtc(date + stamp.clock, zone), stamp.microseconds);
  };
}

/** The size tells the unit, except around 1970, where the unit of the row before carries on. */
function epochReader(time: TimeColumns): TimeReader {
  let previous = Number.NaN;
  let microsecondsEach = Number.NaN;
  return (row) => {
    const epoch = parseAnyNumber(time.textOf(row));
    const size = Math.abs(epoch);
    const bySize = size < 1e10 ? 1e6 : size < 1e13 ? 1e3 : size < 1e16 ? 1 : 1e-3;
    const carriesOn = Math.abs(epoch * microsecondsEach - previous) <= Math.abs(epoch * bySize - previous);
    const unit = carriesOn ? microsecondsEach : bySize;
    const microseconds = Math.round(epoch * unit);
    if (!(Math.abs(microseconds) < 1e16)) return Number.NaN;
    previous = microseconds;
    microsecondsEach = unit;
    return microseconds / 1000;
  };
}

function serialReader(time: TimeColumns, zoneOf: ReturnType<typeof zoneLookup>): TimeReader {
  const wallClock = new WallClock();
  const wholeDays = time.columns[0]!.numbers.every((days) => !(days % 1 > 0));
  return (row) => {
    const exact = (parseAnyNumber(time.textOf(row)) - SERIAL_1970) * DAY;
    if (!(exact > -SERIAL_1970 * DAY && exact < LAST_TIME)) return Number.NaN;
    // A fraction of a day is rounded when written, and must not tip a whole second into the next bar.
    const second = Math.round(exact / SECOND) * SECOND;
    const local = Math.abs(exact - second) < 50 ? second : Math.round(exact);
    return wholeDays ? local : wallClock.toUtc(local, zoneOf("")!);
  };
}
