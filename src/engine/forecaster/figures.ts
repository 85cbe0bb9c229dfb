import type { LevelRisk } from "../events/event-parts.js";
import type { ForecastEvent } from "../events/events.js";
import type { Level } from "../settings/asset-settings.js";
import type { Forecaster } from "./forecaster.js";

export type Figures = Pick<
  ForecastEvent,
  "location" | "scale" | "standardDeviation" | "tailIndex" | "quantiles" | "risk"
>;

/** Null if the distribution has broken down, as the papers' unguarded filters can. */
export function figuresOf(forecaster: Forecaster, levels: readonly Level[]): Figures | null {
  if (forecaster.hasBrokenDown) return null;
  const { location, scale } = forecaster;
  const risk: LevelRisk[] = [];
  for (const { level, lower } of levels) {
    const long = { var: -forecaster.quantile(lower), es: finiteOrNull(-forecaster.tailMean(lower)) };
    const short = { var: forecaster.quantile(level), es: finiteOrNull(forecaster.tailMean(level)) };
    if (!Number.isFinite(long.var + short.var)) return null;
    risk.push({ level, long, short });
  }
  const quantiles: Record<string, number> = {};
  for (let index = levels.length - 1; index >= 0; index--)
    quantiles[levels[index]!.lowerKey] = -risk[index]!.long.var;
  for (let index = 0; index < levels.length; index++)
    quantiles[levels[index]!.upperKey] = risk[index]!.short.var;
  const tailIndex = {
    left: finiteOrNull(forecaster.tailIndex("left")),
    right: finiteOrNull(forecaster.tailIndex("right")),
  };
  const moments = forecaster.moments();
  const standardDeviation = moments && finiteOrNull(Math.sqrt(moments.variance));
  return { location, scale, standardDeviation, tailIndex, quantiles, risk };
}

function finiteOrNull(value: number | null): number | null {
  return Number.isFinite(value) ? value : null;
}
