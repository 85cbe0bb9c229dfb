import { DAY, HOUR, MINUTE, SECOND } from "./duration.js";

const ZERO = 48;
const DASH = 45;
const COLON = 58;
const DOT = 46;
const LETTER_T = 84;
const LETTER_Z = 90;

const DAYS_IN_MONTH: readonly number[] = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
const DAYS_BEFORE_MONTH: readonly number[] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];
const DAYS_BEFORE_1970 = 719_162;

const EPOCH_TEXT = /^\d+(?:\.\d+)?(?:e\+?\d+)?$/i;
const OFFSET = /^ ?([+-])(\d\d)(?::?([0-5]\d))?$/;
const ISO_BASIC = /^(\d{4})(\d\d)(\d\d)(?:T(\d\d)(\d\d)(\d\d)?(\D.*)?)?$/;

/** Epoch milliseconds from ISO 8601 text or a positive epoch in s, ms, µs or ns; NaN for anything else. */
export function parseTickTime(value: unknown): number {
  if (typeof value === "number") return value > 0 ? epochTime(value) : Number.NaN;
  if (typeof value !== "string") return Number.NaN;
  if (value.charCodeAt(4) === DASH) return parseIsoTime(value);
  const [, year, month, day, hour = "00", minute = "00", second = "00", rest = ""] =
    ISO_BASIC.exec(value) ?? [];
  if (year !== undefined) return parseIsoTime(`${year}-${month}-${day}T${hour}:${minute}:${second}${rest}`);
  return EPOCH_TEXT.test(value) ? parseTickTime(Number(value)) : Number.NaN;
}

/**
 * The size tells the unit, which is right from March 1973 to the year 5138. Rounding to microseconds
 * gives every spelling of an instant the same number, and so the same bar.
 */
function epochTime(epoch: number): number {
  if (epoch < 1e11) return Number.isInteger(epoch) ? epoch * SECOND : Math.round(epoch * 1e6) / 1000;
  if (epoch < 1e14) return epoch;
  if (epoch < 1e17) return Math.round(epoch) / 1000;
  return epoch < 1e20 ? Math.round(epoch / 1000) / 1000 : Number.NaN;
}

/** Midnight UTC, or NaN for a date that does not exist. `Date.UTC` would roll 30 February over. */
export function dateTime(year: number, month: number, day: number): number {
  if (!(year >= 1000 && year <= 9999 && month >= 1 && month <= 12)) return Number.NaN;
  const leapDay = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 1 : 0;
  if (!(day >= 1 && day <= DAYS_IN_MONTH[month - 1]! + (month === 2 ? leapDay : 0))) return Number.NaN;
  const past = year - 1;
  const yearStart = 365 * past + (past >> 2) - Math.floor(past / 100) + Math.floor(past / 400);
  const dayOfYear = DAYS_BEFORE_MONTH[month - 1]! + (month > 2 ? leapDay : 0) + day - 1;
  return (yearStart + dayOfYear - DAYS_BEFORE_1970) * DAY;
}

/** Milliseconds after midnight. A leap second and 24:00:00 run into the next minute and day. */
export function clockTime(hour: number, minute: number, second: number): number {
  const exists = hour < 24 ? minute < 60 && second <= 60 : hour === 24 && minute === 0 && second === 0;
  return exists ? hour * HOUR + minute * MINUTE + second * SECOND : Number.NaN;
}

export function addMicroseconds(time: number, microseconds: number): number {
  return microseconds % 1000 === 0 ? time + microseconds / 1000 : (time * 1000 + microseconds) / 1000;
}

/**
 * `2024-01-31`, then optionally `T09:30`, seconds, a fraction and an offset. Without an offset it is
 * UTC. `Date.parse` is slower, reads such a time in the machine's zone and drops microseconds.
 */
export function parseIsoTime(text: string): number {
  if (text.charCodeAt(4) !== DASH || text.charCodeAt(7) !== DASH) return Number.NaN;
  const date = dateTime(100 * pair(text, 0) + pair(text, 2), pair(text, 5), pair(text, 8));
  if (text.length === 10) return date;
  const parted = text.charCodeAt(10) === LETTER_T || text[10] === " " || text[10] === "t";
  if (!parted || text.charCodeAt(13) !== COLON) return Number.NaN;

  const hasSeconds = text.charCodeAt(16) === COLON;
  const whole = date + clockTime(pair(text, 11), pair(text, 14), hasSeconds ? pair(text, 17) : 0);
  let at = hasSeconds ? 19 : 16;
  let nanoseconds = 0;
  if (at === 19 && at + 1 < text.length && (text.charCodeAt(at) === DOT || text[at] === ",")) {
    let weight = 1e8;
    for (at++; at < text.length; at++, weight /= 10) {
      const digit = text.charCodeAt(at) - ZERO;
      if (digit < 0 || digit > 9) break;
      nanoseconds += digit * weight;
    }
    if (at === 20) return Number.NaN;
  }
  return addMicroseconds(whole - offsetAt(text, at), Math.round(nanoseconds / 1000));
}

function offsetAt(text: string, at: number): number {
  if (at === text.length) return 0;
  if (at === text.length - 1) return text.charCodeAt(at) === LETTER_Z || text[at] === "z" ? 0 : Number.NaN;
  const [, sign, hours, minutes = "0"] = OFFSET.exec(text.slice(at)) ?? [];
  const size = Number(hours) * HOUR + Number(minutes) * MINUTE;
  if (!(size <= 18 * HOUR)) return Number.NaN;
  return sign === "-" ? -size : size;
}

function pair(text: string, at: number): number {
  const tens = text.charCodeAt(at) - ZERO;
  const units = text.charCodeAt(at + 1) - ZERO;
  return tens >= 0 && tens <= 9 && units >= 0 && units <= 9 ? 10 * tens + units : Number.NaN;
}
