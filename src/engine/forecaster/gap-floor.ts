import { DAY, HOUR } from "../../market/duration.js";

/** Far less is learned while a market is shut: a night or a weekend moves it about as much as a session. */
const LONGEST_PAUSE = 6 * HOUR;
/** In scales of the pause. Gaps up to this size come with ordinary mornings, which the profile covers. */
const ORDINARY_GAP = 2;
/** The share of a gap's further variance, bar for bar, that carries into the bars after it. */
const CARRIED_OVER = 0.1;
/** About as much as one enormous bar can do. */
const MOST_WIDENING = 10;

/** What is left of the floor after each bar, while the filter learns the new scale from the bars themselves. */
export const FLOOR_DECAY: number = 0.85;

/** How many bars' worth of movement a pause holds. */
export function barsInPause(pause: number, bar: number): number {
  return bar >= DAY ? pause / bar : Math.max(Math.min(pause, LONGEST_PAUSE) / bar, 1);
}

/** The least scale of the bar after a gap, given the `scale` before it; 0 after an ordinary gap. */
export function floorAfterGap(gap: number, bars: number, scale: number): number {
  const excess = (gap / scale) ** 2 / bars - ORDINARY_GAP ** 2;
  return excess > 0 ? scale * Math.min(Math.sqrt(1 + CARRIED_OVER * excess), MOST_WIDENING) : 0;
}
