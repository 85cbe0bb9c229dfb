/**
 * A portfolio's next bar from its members' own forecasts:
 *
 *   spread = √(aᵀCa) · exp(trust · own) + Σ |aᵢ| over holdings without a track
 *
 * `own` is what the portfolio's past adds (`own-scale.ts`), and `trust` is 0 for a single holding, which
 * therefore keeps its own forecast. All of it is a function of the tracks and holdings, with no other state.
 */
import { empiricalQuantile } from "../historical.js";
import { correlationOf, type Diversified, diversify } from "./correlation.js";
import { BookLaw } from "./law.js";
import { type Holding, riskOf, type Track } from "./member.js";
import { ownScale, type TimeOfDay } from "./own-scale.js";
import { countRows, type RowCounts, type Tracked } from "./rows.js";

/** The portfolio's own past has its full say from this many rows on. */
const TRUSTED_ROWS = 100;
/** The most by which it may move the spread, either way. */
const LARGEST_LOG_FACTOR = Math.log(3);

export interface Assessment {
  readonly law: BookLaw;
  /** Each holding's part of a loss's distance from the median. They sum to 1. */
  readonly shares: readonly number[];
  /** The variance of the error that the correlations leave in the log of the spread. */
  readonly logError: number;
  /** Null if they share too few rows. */
  correlationWith(member: Track): number | null;
  /** The filtered historical VaR. Null if too few rows lie beyond it. */
  historicalVar(level: number): number | null;
}

/** There must be a holding, and none with an exposure of 0. `time` is null where the time of day is no guide. */
export function assess(holdings: readonly Holding[], time: TimeOfDay | null): Assessment {
  const tracked = trackedOf(holdings);
  if (tracked.length === 0) {
    return {
      ...combine(holdings, [], 0),
      logError: 0,
      correlationWith: () => null,
      historicalVar: () => null,
    };
  }
  const rows = countRows(tracked);
  const diversified = diversify(tracked, rows.counts);
  const joint = Math.sqrt(diversified.variance) * ownFactor(tracked, rows, diversified, time);
  const { law, shares, spread } = combine(holdings, diversified.parts, joint);
  let losses: Float64Array | undefined;
  return {
    law,
    shares,
    logError: spread > 0 ? diversified.logError * (joint / spread) ** 2 : 0,
    correlationWith: (member) => correlationOf(diversified.scenarios, rows.counts, member),
    historicalVar(level) {
      losses ??= standardScenarios(diversified, rows.counts);
      const quantile = empiricalQuantile(losses, 1 - level);
      return quantile === null ? null : -quantile * spread * Math.sqrt(diversified.meanSquare);
    },
  };
}

function trackedOf(holdings: readonly Holding[]): Tracked[] {
  return holdings.flatMap((holding) => {
    const { track, exposure } = holding;
    return track ? [{ shocks: track.shocks, spreads: track.spreads, exposure, risk: riskOf(holding) }] : [];
  });
}

/** `joint` is the spread of the holdings with a track, and `parts` are in proportion to their parts of it. */
function combine(
  holdings: readonly Holding[],
  parts: ArrayLike<number>,
  joint: number,
): Pick<Assessment, "law" | "shares"> & { readonly spread: number } {
  const whole = Array.from(parts).reduce((sum, part) => sum + part, 0);
  let next = 0;
  const amounts = holdings.map((holding) => {
    if (holding.track === null) return Math.abs(riskOf(holding));
    return joint > 0 ? (joint * parts[next++]!) / whole : 0;
  });
  const spread = amounts.reduce((sum, amount) => sum + amount, 0);
  const shares = amounts.map((amount) => (spread > 0 ? amount / spread : 1 / amounts.length));
  return { law: BookLaw.of(holdings, spread), shares, spread };
}

function ownFactor(
  tracked: readonly Tracked[],
  { counts, coverage }: RowCounts,
  { variance, meanSquare }: Diversified,
  time: TimeOfDay | null,
): number {
  const total = tracked.reduce((sum, { risk }) => sum + Math.abs(risk), 0);
  const concentration = tracked.reduce((sum, { risk }) => sum + (risk / total) ** 2, 0);
  let rows = 0;
  for (let row = 0; row < counts.length; row++) rows += counts[row]!;
  const trust =
    Math.min(1, 2 * (1 - concentration)) * Math.min(1, rows / TRUSTED_ROWS) * Math.max(0, 2 * coverage - 1);
  if (trust === 0 || variance === 0) return 1;
  const own = ownScale(tracked, counts, time);
  // Halfway, in logs, from the spread that the correlations give to the one that the portfolio's past shows.
  const logFactor = Math.log((own.variance * total ** 2) / meanSquare / variance) / 4 + own.logFactor;
  return Math.exp(trust * Math.max(-LARGEST_LOG_FACTOR, Math.min(LARGEST_LOG_FACTOR, logFactor)));
}

/** The well observed scenarios over their root mean square, in ascending order. */
function standardScenarios({ scenarios, from }: Diversified, counts: Float64Array): Float64Array {
  const kept = new Float64Array(scenarios.length - from);
  let count = 0;
  let squares = 0;
  for (let row = from; row < scenarios.length; row++) {
    if (counts[row]! < 0.5) continue;
    kept[count++] = scenarios[row]!;
    squares += scenarios[row]! ** 2;
  }
  const size = Math.sqrt(squares / count) || 1;
  for (let row = 0; row < count; row++) kept[row]! /= size;
  return kept.subarray(0, count).sort();
}
