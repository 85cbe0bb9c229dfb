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

/**
 * Whether the time between two bar ends is a break in trading, across which there is no return.
 * Daily bars also go by the pause before, so that a monthly series is not all breaks.
 */
export function isBreak(
  pause: number,
  previousPause: number | null,
  rules: { bar: number; sessionBreak: number },
): boolean {
  if (rules.bar < DAY) return pause > rules.bar && pause >= rules.sessionBreak;
  return previousPause !== null && pause > Math.max(DAILY_BREAK_BARS * rules.bar, 3 * previousPause);
}
