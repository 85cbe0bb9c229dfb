import { DAY, HOUR, MINUTE, SECOND } from "../../market/duration.js";

/** Bars for ticks that come when they will. */
const TICK_BARS: readonly number[] = [SECOND, 10 * SECOND, MINUTE, 5 * MINUTE, 15 * MINUTE, HOUR, 4 * HOUR];
/** A poll every minute is sometimes a little late. */
const JITTER = 1.1;

/**
 * The bar that suits the steps between an asset's rows: their own spacing if they lie on a grid, and
 * otherwise the shortest usual bar that few steps outlast. Longer bars than a day are never needed,
 * because a bar without a tick emits nothing.
 */
export function inferSpacing(steps: readonly number[]): number {
  const sorted = Float64Array.from(steps.filter((step) => step > 0)).sort();
  const quantile = (share: number): number => sorted[Math.floor(share * sorted.length)] ?? DAY;
  if (quantile(0.25) > 20 * HOUR) return DAY;
  const grid = commonest(sorted);
  const shareOf = (test: (step: number) => boolean): number => sorted.filter(test).length / sorted.length;
  const onGrid = shareOf((step) => step === grid) > 0.5 || shareOf((step) => step % grid === 0) >= 0.9;
  // Trades stamped to the second lie on a grid too, but many share a time.
  const oneRowEach = sorted.length >= 0.9 * steps.length;
  const isUsual = grid >= MINUTE ? grid % MINUTE === 0 : Number.isInteger(grid) && quantile(0.5) === grid;
  if (onGrid && isUsual && (oneRowEach || grid >= MINUTE)) return Math.min(grid, DAY);
  return TICK_BARS.find((bar) => JITTER * bar >= quantile(0.95)) ?? DAY;
}

function commonest(sorted: Float64Array): number {
  let best = sorted[0]!;
  let longest = 0;
  for (let start = 0, end = 0; start < sorted.length; start = end) {
    while (sorted[end] === sorted[start]) end++;
    if (end - start > longest) [best, longest] = [sorted[start]!, end - start];
  }
  return best;
}
