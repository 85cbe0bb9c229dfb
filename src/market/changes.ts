/** Everything in which a level, such as a rate or a spread, differs from a price. */
import { isLevel, isPrice } from "./tick-checks.js";

export const CHANGES = ["log", "absolute"] as const;

/** How an asset's moves are measured: as log returns of a price, or as differences of a level. */
export type Changes = (typeof CHANGES)[number];

/** Below this a return is rounding, as in the midpoint of two quotes. */
const ROUNDING = 1e-14;
/** The digits of a level that are more than rounding. */
const LEVEL_DIGITS = 14;
/** Doubles hold powers of ten exactly up to this one. */
const MOST_DECIMALS = 22;
/** A short's loss has no ceiling; this one keeps it finite. */
const LARGEST_LOG_RETURN = 600;

export const LEVELS_ADVICE = 'a rate or spread that can be zero or negative needs "changes: absolute"';

/** Whether an asset can stand at `value`. */
export function isValue(changes: Changes, value: number): boolean {
  return changes === "absolute" ? isLevel(value) : isPrice(value);
}

/** The move that the model sees: a log return, or a difference in the level's own units. */
export function changeBetween(changes: Changes, from: number, to: number): number {
  if (changes === "absolute") return difference(from, to);
  const ratio = to / from;
  return withoutRounding(
    ratio > 0 && Number.isFinite(ratio) ? Math.log(ratio) : Math.log(to) - Math.log(from),
  );
}

/** What a position of 1 gains from a change. For a level, that is a position that gains 1 as it rises by 1. */
export function gainFrom(changes: Changes, change: number): number {
  return changes === "absolute" ? change : Math.expm1(Math.min(change, LARGEST_LOG_RETURN));
}

export function withoutRounding(logReturn: number): number {
  return Math.abs(logReturn) < ROUNDING ? 0 : logReturn;
}

/** 4.27 − 4.24 and 104.27 − 104.24 are the same 0.03 here, which in plain doubles they are not. */
function difference(from: number, to: number): number {
  const decimals = LEVEL_DIGITS - 1 - Math.floor(Math.log10(Math.max(Math.abs(from), Math.abs(to))));
  if (decimals < 0 || decimals > MOST_DECIMALS) return to - from;
  return Math.round((to - from) * 10 ** decimals) / 10 ** decimals || 0;
}
