import type { ModelSpec } from "../../filter/specification.js";
import { hashText, seededRandom } from "../../numerics/random.js";
import type { Loss } from "../events/event-parts.js";
import type { HorizonRisk } from "../events/events.js";
import type { Calibration, Forecaster } from "./forecaster.js";
import { restoreForecaster } from "./warming.js";

export interface HorizonRequest {
  readonly calibration: Calibration | null;
  readonly warmingModel: ModelSpec;
  readonly state: readonly number[];
  /** The local minute of the week at which each bar ahead ends, up to the longest horizon. */
  readonly minutesAhead: Uint16Array;
  /** In bars, shortest first. */
  readonly horizons: readonly number[];
  readonly levels: readonly number[];
  readonly paths: number;
  readonly seed: string;
}

/**
 * VaR and ES of the log return summed over each horizon, by running the filter on its own draws.
 * A horizon over which a path breaks down, as under the papers' unguarded filters, is left out.
 */
export function simulateHorizons(request: HorizonRequest): HorizonRisk[] {
  const { calibration, warmingModel, state, horizons, levels } = request;
  const forecaster = restoreForecaster(calibration, warmingModel, state);
  const hasMean = {
    long: Number.isFinite(forecaster.tailMean(0.25)),
    short: Number.isFinite(forecaster.tailMean(0.75)),
  };
  return simulateTotals(forecaster, request).flatMap((totals, index) => {
    if (!totals.every(Number.isFinite)) return [];
    const gains = totals.sort();
    const losses = gains.map((gain) => -gain).reverse();
    const risk = levels.map((level) => ({
      level,
      long: upperTail(losses, level, hasMean.long),
      short: upperTail(gains, level, hasMean.short),
    }));
    return [{ bars: horizons[index]!, risk }];
  });
}

/**
 * For each horizon, every path's summed return. The first bar's draws are evenly spaced quantiles, so a
 * horizon of one bar repeats the closed form. Each path has its own stream of random numbers, so that a
 * draw rejected in one does not change all that follow.
 */
function simulateTotals(forecaster: Forecaster, request: HorizonRequest): Float64Array[] {
  const { calibration, warmingModel, state, minutesAhead, horizons, paths } = request;
  const spacesFirstBar = hasCheapQuantile(calibration?.model ?? warmingModel);
  const seed = hashText(request.seed);
  const totals = horizons.map(() => new Float64Array(paths));
  for (let path = 0; path < paths; path++) {
    const random = seededRandom(`${path}:${seed}`);
    forecaster.loadState(state);
    let total = 0;
    for (let bar = 0, next = 0; next < horizons.length; bar++) {
      // The state is already the first bar's forecast, with any widening for a suspect price.
      if (bar > 0) forecaster.setTimeOfWeek(minutesAhead[bar]!);
      const isSpaced = bar === 0 && spacesFirstBar;
      const draw = isSpaced ? forecaster.quantile((path + 0.5) / paths) : forecaster.sample(random);
      forecaster.learnSimulated(draw);
      total += draw;
      if (bar + 1 === horizons[next]) totals[next++]![path] = total;
    }
  }
  return totals;
}

/** The Student t's quantiles come from a table. The others cost a hundred times their sampler. */
function hasCheapQuantile({ family, shapes }: ModelSpec): boolean {
  return family === "generalised-t" && shapes.peakedness === 2;
}

/** Each sorted path stands for an equal slice of probability, and sits in the middle of it. */
function upperTail(sorted: Float64Array, level: number, hasMean: boolean): Loss {
  const last = sorted.length - 1;
  const edge = level * sorted.length;
  const rank = Math.min(edge - 0.5, last);
  const below = Math.floor(rank);
  const valueAtRisk = sorted[below]! + (rank - below) * (sorted[Math.min(below + 1, last)]! - sorted[below]!);
  let excess = 0;
  for (let path = below + 1; path <= last; path++) excess += sorted[path]! - valueAtRisk;
  return { var: valueAtRisk, es: hasMean ? valueAtRisk + excess / (sorted.length - edge) : null };
}
