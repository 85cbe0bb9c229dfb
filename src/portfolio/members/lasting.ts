/**
 * Correlations over many bars. Members that do not trade at the same instants, or close at different times, look
 * less correlated bar by bar than they are. So each member's shocks are summed with a decay before they are compared.
 */
import type { Track } from "./member.js";
import { countRows, type Tracked } from "./rows.js";

/** The sums must be short enough for the history to hold this many of them. */
const FEWEST_SUMS = 150;
/** A gap counts if holdings with this share of the risk have their move across it. */
const GAP_COVERAGE = 0.9;
/** The weight of the oldest row beside that of the newest. */
const OLDEST_WEIGHT = 0.1;

/** A track with its shocks across gaps, by row. */
export interface GappedTrack extends Track {
  readonly gaps: ReadonlyMap<number, number>;
}

/** Each member's sums, weighted by age and of unit length, so that a dot product is a correlation. */
export type Directions = (track: GappedTrack) => Float32Array;

/** `bars` is about how long it takes for a move to show in every member. */
export function directionsFor(holdings: readonly (Tracked & GappedTrack)[], bars: number): Directions {
  const roots = countRows(holdings).counts;
  const { length } = roots;
  for (let row = 0; row < length; row++) roots[row] = Math.sqrt(roots[row]!);
  const total = holdings.reduce((sum, { risk }) => sum + Math.abs(risk), 0);
  const covered = new Map<number, number>();
  for (const { gaps, risk } of holdings)
    for (const row of gaps.keys()) covered.set(row, (covered.get(row) ?? 0) + Math.abs(risk) / total);
  const decay = 1 - 1 / Math.max(1, Math.min(bars, length / FEWEST_SUMS));
  const growth = OLDEST_WEIGHT ** (-0.5 / length);
  return ({ shocks, gaps }) => {
    const sums = new Float32Array(length);
    for (const [row, shock] of gaps) if (covered.get(row)! >= GAP_COVERAGE) sums[row] = shock;
    let sum = 0;
    let squares = 0;
    let weight = 1;
    for (let row = 0; row < length; row++, weight *= growth) {
      sum = decay * sum + roots[row]! * shocks[row]! + sums[row]!;
      if (Math.abs(sum) < 1e-20) sum = 0;
      sums[row] = weight * sum;
      squares += weight * sum * weight * sum;
    }
    const scale = squares > 0 ? 1 / Math.sqrt(squares) : 0;
    for (let row = 0; row < length; row++) sums[row]! *= scale;
    return sums;
  };
}

/** The sum of each direction times its risk. Its length is the portfolio's spread. */
export function combined(directions: readonly Float32Array[], risks: readonly number[]): Float64Array {
  const sum = new Float64Array(directions[0]?.length ?? 0);
  for (const [place, direction] of directions.entries()) {
    const risk = risks[place]!;
    for (let row = 0; row < sum.length; row++) sum[row]! += risk * direction[row]!;
  }
  return sum;
}
