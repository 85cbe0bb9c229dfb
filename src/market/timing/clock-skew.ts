import { MINUTE, SECOND } from "../duration.js";

/** Clocks that are kept in step may still differ by this much. */
export const USUAL_SKEW = SECOND;
/** A stray tick that is further ahead could be from any time. */
const LARGEST_STRAY_SKEW = MINUTE;
/** When every tick has been ahead for this long, it is the feed's clock that is wrong and not the ticks. */
const PERSISTENT = 10 * SECOND;
/** An asset whose clock is further behind is delayed or being loaded, so "now" would skip its ticks. */
const LIVE_LAG = 10 * SECOND;

/**
 * The time to give a tick that is stamped ahead of the wall clock; null if it must be refused.
 * `running` is the asset's clock carried forward to `now`, and null for a new asset. `aheadSince` is the
 * wall time since which every tick has been ahead.
 */
export function restamp(
  time: number,
  now: number,
  running: number | null,
  aheadSince: number,
): number | null {
  const skew = time - now;
  if (now - aheadSince >= PERSISTENT || skew <= USUAL_SKEW) return now;
  if (skew > LARGEST_STRAY_SKEW) return null;
  if (running === null) return now;
  // The running clock allows for the feed's delay, so that the ticks on their way do not become late.
  return now - running <= LIVE_LAG ? Math.min(running, now) : null;
}
