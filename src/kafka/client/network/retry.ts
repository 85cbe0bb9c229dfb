import { SECOND } from "../../../market/duration.js";

const SHORTEST_PAUSE = 20;
const LONGEST_PAUSE = SECOND;
/** Failures shorter than this are not reported: they are routine while a leader or coordinator moves. */
export const QUIET_TROUBLE = SECOND;

/**
 * The pause after `failures` failures in a row. It doubles each time, and half of it is random, so that the
 * clients of a broker that comes back do not all return at the same moment.
 */
export function retryPause(failures: number, random: () => number = Math.random): number {
  const longest = Math.min(SHORTEST_PAUSE * 2 ** failures, LONGEST_PAUSE);
  return (longest * (1 + random())) / 2;
}
