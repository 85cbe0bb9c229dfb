import { clockTime, dateTime } from "../../market/parse-time.js";
import { DATE_ORDERS, type DateOrder } from "../options.js";
import { unwrap } from "../table/numbers.js";
import { monthOf } from "./calendar-words.js";

/** A date as written. */
export interface WrittenDate {
  readonly fields: readonly [number, number, number];
  /** Null where the spelling leaves it open, as in 01/02/2024. */
  readonly order: DateOrder | null;
}

/** A date and time as written, before the order of day and month and the zone are applied. */
export interface Stamp {
  readonly date: WrittenDate;
  /** Whole milliseconds after midnight; null for a date alone. */
  readonly clock: number | null;
  readonly microseconds: number;
  readonly zone: string;
}

const COMPACT = /^((?:1[789]|20)\d{6})(?:[ T_-]*(\d\d)(\d\d)(?:(\d\d)[., ]?(\d{1,9})?)?(\D.*)?)?$/;
const CLOCK = /(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,:](\d+))?)?(?:\s*([ap])\.?\s?m\b\.?)?/i;
const DOTTED_CLOCK = /(?<=\d{4},? |T)(\d{1,2})\.(\d\d)\.(\d\d)\b/;
const TRAILING_YEAR = /(?:^|\s)(\d{4})$/;
const MAX_LENGTH = 100;
/** Two-digit years run from 1950 to 2049. */
const PIVOT_YEAR = 50;

/** Null for text that is no date in any order of day and month. */
export function readStamp(cell: string): Stamp | null {
  if (cell.length > MAX_LENGTH) return null;
  const text = unwrap(cell.normalize("NFKC"));
  const compact = COMPACT.exec(text);
  if (compact) return toStamp(compact[1]!, compact.slice(2, 6), compact[6] ?? "");
  const clock = CLOCK.exec(text) ?? DOTTED_CLOCK.exec(text);
  if (clock === null) return toStamp(text, [], "");
  const before = text.slice(0, clock.index);
  const after = text.slice(clock.index + clock[0].length);
  if (before === "") return toStamp(after, clock.slice(1), "");
  // As in "Mon Jan 2 15:04:05 EST 2006".
  const year = TRAILING_YEAR.exec(after);
  if (year) return toStamp(`${before} ${year[1]}`, clock.slice(1), after.slice(0, year.index));
  return toStamp(before, clock.slice(1), after);
}

/** A date alone counts as midnight. */
export function isPastMidnight(stamp: Stamp | null): boolean {
  return stamp !== null && (stamp.clock ?? 0) + stamp.microseconds > 0;
}

/** 202403. Only a whole column of these is one of months, since a price can look the same. */
export function isYearMonth(cell: string): boolean {
  return /^(?:1[789]|20)\d\d(?:0[1-9]|1[0-2])$/.test(cell);
}

export function isClock(cell: string): boolean {
  return CLOCK.exec(cell)?.index === 0 && readStamp(cell) === null;
}

/** Midnight UTC; NaN if there is no such date in that order. */
export function dateIn({ fields: [first, second, third], order }: WrittenDate, fileOrder: DateOrder): number {
  switch (order ?? fileOrder) {
    case "ymd":
      return dateTime(fullYear(first), second, third);
    case "dmy":
      return dateTime(fullYear(third), second, first);
    case "mdy":
      return dateTime(fullYear(third), first, second);
  }
}

function toStamp(dateText: string, clockParts: readonly (string | undefined)[], zone: string): Stamp | null {
  const date = readDate(dateText);
  if (date === null) return null;
  const [hours, minutes, seconds = "0", fraction, half] = clockParts;
  if (hours === undefined) return { date, clock: null, microseconds: 0, zone: "" };
  let hour = Number(hours);
  if (half !== undefined && hour <= 12) hour = (hour % 12) + (half.toLowerCase() === "p" ? 12 : 0);
  const clock = clockTime(hour, Number(minutes), Number(seconds));
  const microseconds = fraction === undefined ? 0 : Math.round(Number(`0.${fraction}`) * 1e6);
  return Number.isNaN(clock) ? null : { date, clock, microseconds, zone: zone.trim() };
}

// The rows of a tick file share their date, so it is worth remembering the last one.
let lastText = "";
let lastDate: WrittenDate | null = null;

function readDate(text: string): WrittenDate | null {
  if (text !== lastText) {
    const date = spellDate(text);
    lastText = text;
    lastDate = date && DATE_ORDERS.some((order) => !Number.isNaN(dateIn(date, order))) ? date : null;
  }
  return lastDate;
}

function spellDate(text: string): WrittenDate | null {
  const yearFirst = /^(\d{4})(\d\d)(\d\d)[ T_,-]*$|^(\d{4})[-M](\d\d)$/.exec(text);
  if (yearFirst) {
    const [year, month, day = 1] = yearFirst.slice(1).filter(Boolean).map(Number);
    return { fields: [year!, month!, day], order: "ymd" };
  }
  const digits = text.match(/\d+/g) ?? [];
  if (digits.length < 2 || digits.length > 3 || digits.some(({ length }) => length === 3 || length > 4)) {
    return null;
  }
  const months = (text.match(/[\p{L}\p{M}]+/gu) ?? []).map(monthOf);
  if (months.includes(undefined)) return null;
  const [first = 0, second = 0, third] = digits.map(Number);
  const order = digits[0]!.length === 4 ? "ymd" : null;
  if (third !== undefined) {
    // Mixed marks, as in "1,12.5", are two cells or a number.
    const mixed = months.length === 0 && /\d[,;|\t]\s*\d+\D+\d|\d\D+\d+[;|\t]\d|\d,\d/.test(text);
    return mixed ? null : { fields: [first, second, third], order };
  }
  // The last, because "mar" is also Tuesday in Romance languages.
  const month = months.findLast((number) => number !== 0);
  return month === undefined ? null : { fields: [first, month, second], order: order ?? "dmy" };
}

function fullYear(year: number): number {
  if (year >= 100) return year;
  return year + (year < PIVOT_YEAR ? 2000 : 1900);
}
