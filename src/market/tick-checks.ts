import { MAX_NAME_LENGTH, type Tick } from "./tick.js";

// Within these, the ratio of two prices and its square are finite.
const SMALLEST_PRICE = 1e-60;
const LARGEST_PRICE = 1e60;
/** Within this, the difference of two levels fits the window's single precision. */
const LARGEST_LEVEL = 1e30;

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const CONTROL = /[\p{Cc}\u2028\u2029]/u;
const LONE_SURROGATE = /\p{Cs}/u;

export function isPrice(value: number): boolean {
  return value >= SMALLEST_PRICE && value <= LARGEST_PRICE;
}

export function isLevel(value: number): boolean {
  return Math.abs(value) <= LARGEST_LEVEL;
}

/**
 * The tick with a candle's high and low, NaN standing for one that is not given. If either is on the wrong
 * side of the price, both are dropped: they may be in other units, or belong to another candle.
 */
export function withRange(tick: Tick, high: number, low: number, isUsable: typeof isPrice = isPrice): Tick {
  if (Number.isNaN(high) && Number.isNaN(low)) return tick;
  const range = { high: Number.isNaN(high) ? tick.price : high, low: Number.isNaN(low) ? tick.price : low };
  const holdsPrice = range.low <= tick.price && tick.price <= range.high;
  return holdsPrice && isUsable(range.low) && isUsable(range.high) ? { ...tick, ...range } : tick;
}

/** A JSON number or its text; NaN otherwise. `Number` alone would take "", "0x10" and `true`. */
export function toNumber(value: unknown): number {
  if (typeof value === "number") return value;
  return typeof value === "string" && DECIMAL.test(value) ? Number(value) : Number.NaN;
}

/** Why `name` cannot name an asset, as the end of a sentence; null if it can. */
export function nameFault(name: string): string | null {
  if (name.length > MAX_NAME_LENGTH) return `is longer than ${MAX_NAME_LENGTH} characters`;
  if (name.length > 0 && isVisibleAscii(name)) return null;
  if (name.trim() === "") return "is empty";
  if (CONTROL.test(name)) return "holds a control character";
  return LONE_SURROGATE.test(name) ? "is not well-formed Unicode" : null;
}

/** At most `length` characters and an ellipsis, never splitting a surrogate pair. */
export function shorten(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length).replace(/[\ud800-\udbff]$/, "")}…`;
}

/** A value as it may stand in a one-line message. */
export function quote(value: unknown): string {
  return shorten(typeof value === "number" ? String(value) : jsonOf(value) || "nothing", 60);
}

/** Empty where there is no JSON. A program's tick may hold a BigInt, on which `JSON.stringify` throws. */
export function jsonOf(value: unknown): string {
  return JSON.stringify(value, (_, part) => (typeof part === "bigint" ? `${part}n` : part)) ?? "";
}

function isVisibleAscii(text: string): boolean {
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code <= 32 || code >= 127) return false;
  }
  return true;
}
