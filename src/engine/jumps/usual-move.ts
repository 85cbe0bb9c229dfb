import type { Window } from "../state/window.js";

const FEWEST_ROWS = 20;
const SPANS = [10, 60];
/** A Student t's 99% quantile is about this many times its mean size. */
export const QUANTILE_OVER_MEAN = 4;

/**
 * About the largest move in a hundred bars, as things stand; null until there are moves enough. It needs no
 * model, so a history is judged as live bars are, and a filter that has broken down spoils no judgement.
 */
export function usualMove(window: Window): number | null {
  const { first, total } = window;
  if (total - first < FEWEST_ROWS) return null;
  const sizes = window.column(0, Math.max(first, total - Math.max(...SPANS)), total).map(Math.abs);
  const means = SPANS.map((span) => sizes.slice(-span)).map(
    (last) => last.reduce((a, b) => a + b) / last.length,
  );
  return QUANTILE_OVER_MEAN * Math.max(...means) || null;
}
