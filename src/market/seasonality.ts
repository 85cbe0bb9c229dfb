/**
 * How the size of returns varies with the time of day.
 *
 * The profile is a product of three patterns, each estimated on what the ones before it leave: the
 * day's broad shape, the minute of the hour, and sharp features such as an open or a fixing. Each is a
 * kernel mean of sizes relative to the day around them, so that a wild day counts like a calm one.
 * Each is then shrunk by its reliability: how far odd and even days agree on it (Spearman-Brown). One
 * day's history, or days that share no pattern, therefore leave the profile flat.
 */

/** A factor on the scale for each local minute of the day. Null means none. */
export type SeasonalProfile = readonly number[] | null;

const MINUTES_A_DAY = 1440;
const MINUTES_AN_HOUR = 60;
/** Each estimate is also pulled towards 1 as if by this many average bars. */
const PRIOR_BARS = 30;
/** A feature that both halves show at over two standard errors outgrows the shrinkage, as an open does. */
const CLEAR_OF_NOISE = 2 ** 2;
/** Of the size of its neighbours: one crash must not mark its minute for weeks. */
const LARGEST_SIZE = 8;
/** A bar is compared with half a day of bars on each side, and with at least this many. */
const FEWEST_NEIGHBOURS = 30;
/** A profile that moves the scale by less than this share on average is not worth storing. */
const NEGLIGIBLE = 0.03;
const FACTOR_RANGE = { least: 0.02, most: 50 };

/** Spreads each minute's total over the minutes that share its estimate. */
type Pooling = (byMinute: Float64Array) => Float64Array;

interface Bars {
  readonly observations: Float64Array;
  readonly minuteOfDay: Uint16Array;
  /** 0 and 1 on alternate days. */
  readonly half: Uint8Array;
  readonly days: number;
}

/** `minutes` holds the local minute of the week at which each bar ended. Null if no pattern repeats. */
export function learnProfile(observations: Float64Array, minutes: Uint16Array): number[] | null {
  const bars = byDay(observations, minutes);
  if (bars.days < 2) return null;
  const profile = new Float64Array(MINUTES_A_DAY).fill(1);
  for (const pool of [poolNearby(10), poolByMinuteOfHour, poolNearby(2)]) refine(profile, bars, pool);
  const mean = meanOverBars(profile, bars);
  const departure = meanOverBars(
    profile.map((factor) => Math.abs(factor / mean - 1)),
    bars,
  );
  return departure > NEGLIGIBLE ? Array.from(profile, (factor) => storable(factor / mean)) : null;
}

/** Whether numbers from outside can serve as a profile. */
export function isProfile(profile: readonly number[]): boolean {
  const { least, most } = FACTOR_RANGE;
  return profile.length === MINUTES_A_DAY && profile.every((factor) => factor >= least && factor <= most);
}

/** The factor on the scale of the bar that ends at this local minute of the week. */
export function seasonalFactor(profile: SeasonalProfile, minuteOfWeek: number): number {
  return profile === null ? 1 : profile[minuteOfWeek % MINUTES_A_DAY]!;
}

function byDay(observations: Float64Array, minutes: Uint16Array): Bars {
  const half = new Uint8Array(minutes.length);
  let days = 0;
  let today = -1;
  for (let row = 0; row < minutes.length; row++) {
    const weekday = Math.floor(minutes[row]! / MINUTES_A_DAY);
    if (weekday !== today) days++;
    today = weekday;
    half[row] = days % 2;
  }
  return { observations, minuteOfDay: minutes.map((minute) => minute % MINUTES_A_DAY), half, days };
}

function meanOverBars(byMinute: Float64Array, { minuteOfDay }: Bars): number {
  let total = 0;
  for (const minute of minuteOfDay) total += byMinute[minute]!;
  return total / minuteOfDay.length;
}

/** Multiplies `profile` by the pattern that `pool` finds in what it does not yet explain. */
function refine(profile: Float64Array, bars: Bars, pool: Pooling): void {
  const excess = excessSizes(profile, bars);
  const even = totalsOf(excess, bars, 0, pool);
  const odd = totalsOf(excess, bars, 1, pool);
  const { reliability, noise } = agreement(even, odd, bars.minuteOfDay);
  for (let minute = 0; minute < MINUTES_A_DAY; minute++) {
    const shared = meanAt(even, minute) * meanAt(odd, minute);
    const weight = shared > 0 ? Math.max(reliability, 1 - (CLEAR_OF_NOISE * noise) / shared) : reliability;
    const count = even.counts[minute]! + odd.counts[minute]! + PRIOR_BARS;
    profile[minute]! *= 1 + (weight * (even.sums[minute]! + odd.sums[minute]!)) / count;
  }
}

/** By what share each bar, net of the profile, is larger than the bars around it. The mean is 0. */
function excessSizes(profile: Float64Array, bars: Bars): Float64Array {
  const { observations, minuteOfDay } = bars;
  const { length } = observations;
  const neighbours = Math.max(FEWEST_NEIGHBOURS, Math.round(length / bars.days / 2));
  const sizes = new Float64Array(length);
  const running = new Float64Array(length + 1);
  for (let row = 0; row < length; row++) {
    sizes[row] = Math.abs(observations[row]!) / profile[minuteOfDay[row]!]!;
    running[row + 1] = running[row]! + sizes[row]!;
  }
  let total = 0;
  for (let row = 0; row < length; row++) {
    const from = Math.max(0, row - neighbours);
    const to = Math.min(length, row + neighbours + 1);
    const usual = (running[to]! - running[from]!) / (to - from);
    sizes[row] = usual > 0 ? Math.min(sizes[row]! / usual, LARGEST_SIZE) : 1;
    total += sizes[row]!;
  }
  for (let row = 0; row < length; row++) sizes[row] = (sizes[row]! * length) / total - 1;
  return sizes;
}

interface Totals {
  readonly sums: Float64Array;
  readonly counts: Float64Array;
}

function totalsOf(excess: Float64Array, bars: Bars, half: number, pool: Pooling): Totals {
  const sums = new Float64Array(MINUTES_A_DAY);
  const counts = new Float64Array(MINUTES_A_DAY);
  for (let row = 0; row < excess.length; row++) {
    if (bars.half[row] !== half) continue;
    sums[bars.minuteOfDay[row]!]! += excess[row]!;
    counts[bars.minuteOfDay[row]!]!++;
  }
  return { sums: pool(sums), counts: pool(counts) };
}

function meanAt({ sums, counts }: Totals, minute: number): number {
  return sums[minute]! / (counts[minute]! + PRIOR_BARS);
}

/** The share of the estimated pattern's variance that both halves show, and the variance that they do not. */
function agreement(
  even: Totals,
  odd: Totals,
  minuteOfDay: Uint16Array,
): { reliability: number; noise: number } {
  let shared = 0;
  let whole = 0;
  for (const minute of minuteOfDay) {
    const first = meanAt(even, minute);
    const second = meanAt(odd, minute);
    shared += first * second;
    whole += ((first + second) / 2) ** 2;
  }
  return { reliability: shared > 0 ? shared / whole : 0, noise: (whole - shared) / minuteOfDay.length };
}

/** A two-sided exponential kernel of this width in minutes, wrapping at midnight. */
function poolNearby(width: number): Pooling {
  const decay = Math.exp(-1 / width);
  return (byMinute) => {
    const pooled = byMinute.slice();
    let earlier = 0;
    let later = 0;
    // The first lap only carries the sums round midnight.
    for (let step = 0; step < 2 * MINUTES_A_DAY; step++) {
      const forwards = step % MINUTES_A_DAY;
      const backwards = MINUTES_A_DAY - 1 - forwards;
      if (step >= MINUTES_A_DAY) {
        pooled[forwards]! += earlier;
        pooled[backwards]! += later;
      }
      earlier = decay * (earlier + byMinute[forwards]!);
      later = decay * (later + byMinute[backwards]!);
    }
    return pooled;
  };
}

function poolByMinuteOfHour(byMinute: Float64Array): Float64Array {
  const totals = new Float64Array(MINUTES_AN_HOUR);
  for (let minute = 0; minute < MINUTES_A_DAY; minute++)
    totals[minute % MINUTES_AN_HOUR]! += byMinute[minute]!;
  return byMinute.map((_, minute) => totals[minute % MINUTES_AN_HOUR]!);
}

/** Three decimals keep a stored parameter set small. */
function storable(factor: number): number {
  return Math.min(Math.max(Math.round(1000 * factor) / 1000, FACTOR_RANGE.least), FACTOR_RANGE.most);
}
