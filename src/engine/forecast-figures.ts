import type { Predictive } from "../filter/filter.js";
import type { Level } from "./asset-settings.js";
import type { LevelRisk } from "./event-parts.js";
import type { ForecastEvent } from "./events.js";

export type Figures = Pick<ForecastEvent, "location" | "scale" | "tailIndex" | "quantiles" | "risk">;

/** Null if the distribution has broken down, as the papers' unguarded filters can. */
export function figuresOf(predictive: Predictive, levels: readonly Level[]): Figures | null {
  const { location, scale } = predictive;
  if (!(scale > 0 && Number.isFinite(scale + location))) return null;
  const risk: LevelRisk[] = [];
  for (const { level, lower } of levels) {
    const long = { var: -predictive.quantile(lower), es: finiteOrNull(-predictive.tailMean(lower)) };
    const short = { var: predictive.quantile(level), es: finiteOrNull(predictive.tailMean(level)) };
    if (!Number.isFinite(long.var + short.var)) return null;
    risk.push({ level, long, short });
  }
  const quantiles: Record<string, number> = {};
  for (let index = levels.length - 1; index >= 0; index--)
    quantiles[levels[index]!.lowerKey] = -risk[index]!.long.var;
  for (let index = 0; index < levels.length; index++)
    quantiles[levels[index]!.upperKey] = risk[index]!.short.var;
  const tailIndex = {
    left: finiteOrNull(predictive.tailIndex("left")),
    right: finiteOrNull(predictive.tailIndex("right")),
  };
  return { location, scale, tailIndex, quantiles, risk };
}

function finiteOrNull(value: number | null): number | null {
  return Number.isFinite(value) ? value : null;
}
