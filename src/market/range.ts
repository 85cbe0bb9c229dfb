import { type Changes, changeBetween } from "./changes.js";

interface Candle {
  readonly price: number;
  readonly high?: number;
  readonly low?: number;
}

/**
 * The move from a bar's low to its high, stretched to take in the close before, which lies `change` behind
 * its own. 0 for a bar with one price: nothing is known of its path.
 */
export function rangeOf(
  changes: Changes,
  { price, high = price, low = price }: Candle,
  change: number,
): number {
  if (high === low) return 0;
  const above = Math.max(changeBetween(changes, price, high), -change);
  return above - Math.min(changeBetween(changes, price, low), -change);
}
