// A closed market is unobserved, not unchanged: a few rows of zeros can own a fit in many dimensions.

/** Within a day, a shorter pause is a price that did not move. From here on, the member's return is unknown. */
export const STALE_BARS = 10;

/** This share of daily closes do not repeat by chance, nor do this many members' bars all at once. */
const HOLIDAY_SHARE = 0.25;
const FEWEST_IN_A_HALT = 5;

/** Whether a row's moves of exactly 0 are closes that a holiday repeated. NaN marks a member without a return. */
export function standsStill(moves: ArrayLike<number>, isDaily: boolean): boolean {
  let [zeros, reported] = [0, 0];
  for (let member = 0; member < moves.length; member++) {
    if (moves[member] === 0) zeros++;
    if (!Number.isNaN(moves[member])) reported++;
  }
  return isDaily
    ? zeros >= Math.max(2, HOLIDAY_SHARE * reported)
    : zeros === reported && zeros >= FEWEST_IN_A_HALT;
}

/** What the papers' models learn from a bar, or with `move` null from its absence, after `silence` bars without one. */
export function learnableReturn(move: number | null, silence: number, isDaily: boolean): number {
  if (move === null) return isDaily || silence + 1 >= STALE_BARS ? Number.NaN : 0;
  // The zeros learned at the start of a long pause need their share of its move, or variance is lost.
  return move * Math.sqrt(Math.min(1, STALE_BARS / (silence + 1)));
}
