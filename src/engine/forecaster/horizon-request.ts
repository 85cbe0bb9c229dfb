import type { ForecastEvent } from "../events/events.js";
import type { AssetSettings } from "../settings/asset-settings.js";
import type { Calibration } from "./forecaster.js";
import type { HorizonRequest } from "./horizons.js";

/** A published forecast with what lay behind it. */
export interface ForecastBasis {
  readonly forecast: Pick<ForecastEvent, "asset" | "asOf">;
  readonly snapshot: readonly number[];
  /** The set with the forecast's `paramsVersion`; null while warming. */
  readonly parameters: Calibration | null;
  readonly settings: AssetSettings;
}

/**
 * Seeded by the asset alone. So every instance and every replay gets the same figures, and from bar to
 * bar they move with the market and not with the draws.
 */
export function horizonRequest(
  basis: ForecastBasis,
  horizons: readonly number[],
  paths: number,
): HorizonRequest {
  const { forecast, settings, parameters } = basis;
  const { calendar } = settings;
  let end = Date.parse(forecast.asOf);
  const minutesAhead = Uint16Array.from({ length: Math.max(...horizons) }, () => {
    end = calendar.nextBarEnd(end);
    return calendar.minuteOfWeek(end);
  });
  return {
    calibration: parameters && {
      model: parameters.model,
      parameters: parameters.parameters,
      seasonality: parameters.seasonality,
    },
    warmingModel: settings.model,
    state: basis.snapshot,
    minutesAhead,
    horizons,
    levels: settings.levels.map(({ level }) => level),
    paths,
    seed: forecast.asset,
  };
}
