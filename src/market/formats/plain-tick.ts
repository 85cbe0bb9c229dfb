/**
 * Reads `{"asset":"IBM","time":1381152600123,"price":181.52}` straight from its bytes, several times faster than
 * making a string and parsing it. It takes that form alone, with `"high"` and `"low"` after it if it is a candle,
 * and leaves all else, faults included, to the decoder.
 */
import { parseTickTime } from "../parse-time.js";
import { MAX_NAME_LENGTH, type Tick } from "../tick.js";
import { withRange } from "../tick-checks.js";

const SPACE = 32;
const QUOTE = 34;
const DOT = 46;
const ZERO = 48;
const BACKSLASH = 92;
const CLOSE = 125;
const DELETE = 127;

const BEFORE_ASSET = Buffer.from('{"asset": "');
const BEFORE_TIME = Buffer.from('", "time": ');
const BEFORE_PRICE = Buffer.from(', "price": ');
const BEFORE_HIGH = Buffer.from(', "high": ');
const BEFORE_LOW = Buffer.from(', "low": ');

/** Doubles hold these exactly, so one division by them rounds as `JSON.parse` does. */
const POWERS_OF_TEN = Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));
const SLOT_BITS = 17;

export class PlainTickReader {
  /** By the hash of their bytes. A name that takes another's slot only costs that one a new string. */
  private names: (string | undefined)[] | undefined;
  private at: number = 0;

  /** Null if the bytes are anything else. */
  read(data: Buffer, start: number, end: number): Tick | null {
    this.at = start;
    // No part takes a closing brace but the name, which is bounded by `end`, so none reads beyond it.
    if (data[end - 1] !== CLOSE || !this.skip(data, BEFORE_ASSET)) return null;
    const asset = this.name(data, end);
    if (asset === null || !this.skip(data, BEFORE_TIME)) return null;
    const time = parseTickTime(this.decimal(data));
    if (Number.isNaN(time) || !this.skip(data, BEFORE_PRICE)) return null;
    const price = this.decimal(data);
    if (!(price > 0)) return null;
    if (this.at === end - 1) return { asset, time, price };
    const high = this.skip(data, BEFORE_HIGH) ? this.decimal(data) : Number.NaN;
    const low = this.skip(data, BEFORE_LOW) ? this.decimal(data) : Number.NaN;
    return high > 0 && low > 0 && this.at === end - 1 ? withRange({ asset, time, price }, high, low) : null;
  }

  /** The spaces, which Python writes, are optional. */
  private skip(data: Buffer, expected: Buffer): boolean {
    let { at } = this;
    for (let i = 0; i < expected.length; i++) {
      if (data[at] === expected[i]) at++;
      else if (expected[i] !== SPACE) return false;
    }
    this.at = at;
    return true;
  }

  /** Visible ASCII without escapes. */
  private name(data: Buffer, end: number): string | null {
    const start = this.at;
    let at = start;
    let hash = 0;
    for (; at < end && data[at] !== QUOTE; at++) {
      const byte = data[at]!;
      if (byte <= SPACE || byte >= DELETE || byte === BACKSLASH) return null;
      hash = Math.imul(hash ^ byte, 0x9e3779b1);
    }
    if (at === end || at === start || at - start > MAX_NAME_LENGTH) return null;
    this.at = at;
    this.names ??= Array.from({ length: 2 ** SLOT_BITS });
    const slot = hash >>> (32 - SLOT_BITS);
    const known = this.names[slot];
    if (known !== undefined && known.length === at - start && spells(data, start, known)) return known;
    this.names[slot] = data.toString("latin1", start, at);
    return this.names[slot];
  }

  /** Unsigned and without an exponent. NaN unless its digits make an exact double. */
  private decimal(data: Buffer): number {
    const start = this.at;
    let at = start;
    let point = -1;
    let digits = 0;
    for (; ; at++) {
      const digit = data[at]! - ZERO;
      if (digit >= 0 && digit <= 9) digits = 10 * digits + digit;
      else if (data[at] === DOT && point < 0) point = at;
      else break;
    }
    this.at = at;
    const whole = (point < 0 ? at : point) - start;
    const places = point < 0 ? 0 : at - point - 1;
    const isJson = (whole === 1 || (whole > 1 && data[start] !== ZERO)) && (point < 0 || places > 0);
    const isExact = digits <= Number.MAX_SAFE_INTEGER && places < POWERS_OF_TEN.length;
    return isJson && isExact ? digits / POWERS_OF_TEN[places]! : Number.NaN;
  }
}

function spells(data: Buffer, start: number, name: string): boolean {
  for (let i = 0; i < name.length; i++) if (data[start + i] !== name.charCodeAt(i)) return false;
  return true;
}
