import { logBinomialTail } from "../numerics/test-distributions.js";

export type Light = "green" | "amber" | "red";

const CACHED_LIMITS = 4096;

/** The fewest breaches that are amber and red, by level and number of observations. */
const limitsByLevel = new Map<number, Map<number, readonly [amber: number, red: number]>>();

/**
 * The Basel Committee's zones: amber from the count whose binomial distribution function reaches 95%,
 * red from 99.99%. For 250 bars at 99% that is 5 and 10 breaches. No breach at all is always green.
 */
export function trafficLight(breaches: number, observations: number, level: number): Light {
  if (breaches === 0) return "green";
  let limits = limitsByLevel.get(level);
  if (limits === undefined || limits.size > CACHED_LIMITS) {
    limits = new Map();
    limitsByLevel.set(level, limits);
  }
  let limit = limits.get(observations);
  if (limit === undefined) {
    limit = [firstCount(observations, 1 - level, 0.05), firstCount(observations, 1 - level, 0.0001)];
    limits.set(observations, limit);
  }
  return breaches >= limit[1] ? "red" : breaches >= limit[0] ? "amber" : "green";
}

/** The least count that is exceeded with a probability of at most `chance`. */
function firstCount(trials: number, rate: number, chance: number): number {
  let count = Math.floor(trials * rate);
  while (count < trials && logBinomialTail(count + 1, trials, rate) > Math.log(chance)) count++;
  return count;
}

/** The Basel backtest's own window. */
export const ROLLING_BARS = 250;

/**
 * The light of a window that fills bar by bar. A few bars can be red by chance, and looking after each one
 * multiplies that chance, so it is red only with the breaches that would make the full window red.
 */
export function rollingLight(breaches: number, bars: number, level: number): Light {
  const light = trafficLight(breaches, bars, level);
  return light === "red" && trafficLight(breaches, ROLLING_BARS, level) !== "red" ? "amber" : light;
}
