/** How the size of returns varies with the time of day. Null means that it does not. */
export type SeasonalProfile = readonly number[] | null;

const SLOT_MINUTES = 30;
const SLOTS = 48;
/** Each slot is shrunk towards 1 as if it had this many average observations. */
const PRIOR_OBSERVATIONS = 100;

export function learnProfile(observations: Float64Array, minutes: Uint16Array): number[] | null {
  const mean = observations.reduce((sum, value) => sum + Math.abs(value), 0) / observations.length;
  if (!(mean > 0)) return null;
  const sums = new Array<number>(SLOTS).fill(PRIOR_OBSERVATIONS);
  const counts = [...sums];
  for (const [row, value] of observations.entries()) {
    sums[slotOf(minutes[row]!)]! += Math.abs(value) / mean;
    counts[slotOf(minutes[row]!)]! += 1;
  }
  return sums.map((sum, slot) => sum / counts[slot]!);
}

/** Whether numbers from outside can serve as a profile. */
export function isProfile(profile: readonly number[]): boolean {
  return profile.length === SLOTS && profile.every((factor) => factor > 0);
}

/** The factor on the scale of the bar that ends at this local minute of the week. */
export function seasonalFactor(profile: SeasonalProfile, minuteOfWeek: number): number {
  return profile === null ? 1 : profile[slotOf(minuteOfWeek)]!;
}

function slotOf(minuteOfWeek: number): number {
  return Math.floor(minuteOfWeek / SLOT_MINUTES) % SLOTS;
}
