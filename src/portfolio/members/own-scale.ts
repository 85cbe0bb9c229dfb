/**
 * What the portfolio's own past adds to its members' filters. It reads the return that today's holdings
 * would have made, over the sum of their risks at the time: u = Σ wᵢ rᵢ / Σ |wᵢ| σᵢ. Nothing is fitted by
 * search, so new holdings need one pass and no more.
 */
import { MEMORIES, type Tracked } from "./rows.js";

const MINUTES_A_DAY = 1440;
/** In usual sizes. */
const LARGEST_SHOCK = 5;
/** The memory of the level against which a minute's size is measured, and of the recent direction. */
const LEVEL_MEMORY = 0.99;
const DIRECTION_MEMORY = 0.85;
/** The width in minutes of the profile's kernel. */
const PROFILE_WIDTH = 3;
/** The profile and the leverage are pulled towards none, as if by this many rows that show none. */
const PRIOR_ROWS = { profile: 30, leverage: 1000 };
/** The variances mean little until they have seen this many rows. */
const SETTLING_ROWS = 20;

/** The local minute of the day at which each row ended, and at which the next will. */
export interface TimeOfDay {
  readonly minutes: Uint16Array;
  readonly next: number;
}

export interface OwnScale {
  /** The mean square of u, net of the time of day. */
  readonly variance: number;
  /** The log of the factor for the time of day and for leverage. */
  readonly logFactor: number;
}

export function ownScale(
  holdings: readonly Tracked[],
  counts: Float64Array,
  time: TimeOfDay | null,
): OwnScale {
  const returns = relativeReturns(holdings);
  if (time === null) return filter(returns, counts);
  const profile = profileOf(returns, counts, time.minutes);
  for (let row = 0; row < returns.length; row++) returns[row]! /= profile[time.minutes[row]!]!;
  const { variance, logFactor } = filter(returns, counts);
  return { variance, logFactor: logFactor + Math.log(profile[time.next]!) };
}

function relativeReturns(holdings: readonly Tracked[]): Float64Array {
  const { length } = holdings[0]!.shocks;
  const gains = new Float64Array(length);
  const risks = new Float64Array(length);
  for (const { exposure, shocks, spreads } of holdings) {
    for (let row = 0; row < length; row++) {
      const risk = exposure * spreads[row]!;
      gains[row]! += risk * shocks[row]!;
      risks[row]! += Math.abs(risk);
    }
  }
  for (let row = 0; row < length; row++) if (risks[row]! > 0) gains[row]! /= risks[row]!;
  return gains;
}

/** Correlations have a time of day too: a hedge holds worst at the open. */
function profileOf(returns: Float64Array, counts: Float64Array, minutes: Uint16Array): Float64Array {
  const sizes = new Float64Array(MINUTES_A_DAY);
  const rows = new Float64Array(MINUTES_A_DAY);
  let level = 0;
  let mass = 0;
  let allSizes = 0;
  let allRows = 0;
  for (let row = 0; row < returns.length; row++) {
    const count = counts[row]!;
    const size = Math.abs(returns[row]!);
    if (level > 0) {
      const relative = count * Math.min((size * mass) / level, LARGEST_SHOCK);
      sizes[minutes[row]!]! += relative;
      rows[minutes[row]!]! += count;
      allSizes += relative;
      allRows += count;
    }
    const rate = (1 - LEVEL_MEMORY) * count;
    level += rate * (size - level);
    mass += rate * (1 - mass);
  }
  if (allSizes === 0) return sizes.fill(1);
  const [nearSizes, nearRows] = [poolNearby(sizes), poolNearby(rows)];
  const prior = PRIOR_ROWS.profile;
  return nearSizes.map((size, minute) => ((size * allRows) / allSizes + prior) / (nearRows[minute]! + prior));
}

function poolNearby(byMinute: Float64Array): Float64Array {
  const decay = Math.exp(-1 / PROFILE_WIDTH);
  const pooled = byMinute.slice();
  let earlier = 0;
  let later = 0;
  for (let minute = 0, opposite = MINUTES_A_DAY - 1; opposite >= 0; minute++, opposite--) {
    pooled[minute]! += earlier;
    pooled[opposite]! += later;
    // The tiny term keeps a long decay out of the subnormal numbers, which are slow.
    earlier = decay * (earlier + byMinute[minute]!) + 1e-30;
    later = decay * (later + byMinute[opposite]!) + 1e-30;
  }
  return pooled;
}

/** Leverage is the slope of a shock's size on the direction of those before it: shares fall together. */
function filter(returns: Float64Array, counts: Float64Array): OwnScale {
  let recent = 0;
  let recentMass = 0;
  let long = 0;
  let longMass = 0;
  let variance = 0;
  let seen = 0;
  let direction = 0;
  let rows = 0;
  let sumX = 0;
  let sumY = 0;
  let sumXX = 0;
  let sumXY = 0;
  for (let row = 0; row < returns.length; row++) {
    const count = counts[row]!;
    if (count === 0) continue;
    const value = returns[row]!;
    if (seen >= SETTLING_ROWS && variance > 0) {
      const size = Math.min(Math.abs(value) / Math.sqrt(variance), LARGEST_SHOCK);
      rows += count;
      sumX += count * direction;
      sumY += count * size;
      sumXX += count * direction * direction;
      sumXY += count * direction * size;
      direction += (1 - DIRECTION_MEMORY) * count * ((value < 0 ? -size : size) - direction);
    }
    seen += count;
    const recentRate = (1 - MEMORIES.recent) * count;
    const longRate = (1 - MEMORIES.long) * count;
    recent += recentRate * (value * value - recent);
    recentMass += recentRate * (1 - recentMass);
    long += longRate * (value * value - long);
    longMass += longRate * (1 - longMass);
    variance = (recent / recentMass + long / longMass) / 2;
  }
  if (sumY === 0) return { variance, logFactor: 0 };
  const prior = (PRIOR_ROWS.leverage * (1 - DIRECTION_MEMORY)) / (1 + DIRECTION_MEMORY);
  const slope = ((sumXY * rows) / sumY - sumX) / (sumXX - (sumX * sumX) / rows + prior);
  return { variance, logFactor: slope * (direction - sumX / rows) };
}
