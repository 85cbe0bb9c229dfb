import { daysOf } from "../engine/outlook/horizons.js";
import type { OutlookScore } from "../engine/partition.js";
import { logBinomialTail } from "../numerics/test-distributions.js";
import type { ScoredBars } from "./forecast-record.js";
import { breachedBars, lossOf, POSITIONS, type Position } from "./statistics/forecasts.js";

/** A loss beyond the VaR of the highest level. */
export interface Breach {
  /** The end of the bar or period. */
  readonly time: string;
  readonly side: Position;
  readonly loss: number;
  readonly var: number;
}

export interface OutlookSide {
  readonly breaches: number;
  readonly breachRate: number;
  /** Twice the binomial chance of a count as far to that side of the expected one, and at most 1. */
  readonly pValue: number;
  readonly quantileLoss: number;
}

export interface OutlookResult {
  readonly horizon: string;
  /** Live forecasts scored, on periods that do not overlap. */
  readonly periods: number;
  readonly levels: readonly ({ readonly level: number; readonly expectedBreaches: number } & Record<
    Position,
    OutlookSide
  >)[];
  readonly breaches: readonly Breach[];
}

const LIMIT_OF = { long: "left", short: "right" } as const;

/** One result for each horizon that has a scored period, shortest first. */
export function evaluateOutlook(scores: readonly OutlookScore[]): OutlookResult[] {
  const horizons = [...new Set(scores.map(({ horizon }) => horizon))].sort((a, b) => daysOf(a) - daysOf(b));
  return horizons.map((horizon) => {
    const periods = scores.filter((score) => score.horizon === horizon);
    const levels = periods[0]!.limits.map(({ level }, index) => ({
      level,
      expectedBreaches: Number((periods.length * (1 - level)).toPrecision(12)),
      long: evaluateSide(periods, index, "long"),
      short: evaluateSide(periods, index, "short"),
    }));
    return { horizon, periods: periods.length, levels, breaches: periods.flatMap(breachesIn) };
  });
}

/** The next-bar breaches, oldest first. */
export function barBreaches({ observations, times, forecasts }: ScoredBars): Breach[] {
  const top = forecasts.levels.at(-1)!;
  const breaches = POSITIONS.flatMap((side) =>
    breachedBars(observations, top, side).map((bar) => ({
      time: new Date(times[bar]!).toISOString(),
      side,
      loss: lossOf(side, observations[bar]!),
      var: top[side].valueAtRisk[bar]!,
    })),
  );
  return breaches.sort((first, second) => (first.time < second.time ? -1 : 1));
}

function evaluateSide(periods: readonly OutlookScore[], index: number, side: Position): OutlookSide {
  const chance = 1 - periods[0]!.limits[index]!.level;
  let breaches = 0;
  let total = 0;
  for (const { change, limits } of periods) {
    const excess = lossOf(side, change) - limits[index]![LIMIT_OF[side]];
    if (excess > 0) breaches++;
    total += excess * ((excess > 0 ? 1 : 0) - chance);
  }
  const count = periods.length;
  const asMany = logBinomialTail(breaches, count, chance);
  const asFew = logBinomialTail(count - breaches, count, 1 - chance);
  const pValue = Math.min(1, 2 * Math.exp(Math.min(asMany, asFew)));
  return { breaches, breachRate: breaches / count, pValue, quantileLoss: total / count };
}

function breachesIn({ until, change, limits }: OutlookScore): Breach[] {
  const time = new Date(until).toISOString();
  return POSITIONS.map((side) => ({
    time,
    side,
    loss: lossOf(side, change),
    var: limits.at(-1)![LIMIT_OF[side]],
  })).filter((breach) => breach.loss > breach.var);
}
