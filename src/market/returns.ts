import type { Bar } from "./bar-builder.js";
import { DAY } from "./duration.js";

/** Longer than any weekend with its holidays. */
const DAILY_BREAK_BARS = 10;
/** Below this a return is rounding, as in the midpoint of two quotes. */
const ROUNDING = 1e-14;

/** Prices from `time` on are divided by `ratio`. */
export interface Split {
  readonly time: number;
  readonly ratio: number;
}

export function logReturn(from: Bar, to: Bar, splits: readonly Split[]): number {
  const ratio = to.price / from.price;
  let value =
    ratio > 0 && Number.isFinite(ratio) ? Math.log(ratio) : Math.log(to.price) - Math.log(from.price);
  for (const split of splits) {
    if (from.time < split.time && split.time <= to.time) value += Math.log(split.ratio);
  }
  return Math.abs(value) < ROUNDING ? 0 : value;
}

/** Whether the time between two bar ends is a break in trading, across which there is no return. */
export function isBreak(pause: number, bar: number, sessionBreak: number): boolean {
  return bar < DAY ? pause > bar && pause >= sessionBreak : pause > DAILY_BREAK_BARS * bar;
}
