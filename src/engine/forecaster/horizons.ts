import type { ModelSpec } from "../../filter/specification.js";
import { seededRandom } from "../../numerics/random.js";
import type { Loss } from "../event-parts.js";
import type { HorizonRisk } from "../events.js";
import type { Calibration } from "./forecaster.js";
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

/** VaR and ES of the log return summed over each horizon, by running the filter on its own draws. */
export function simulateHorizons(request: HorizonRequest): HorizonRisk[] {
  const { state, minutesAhead, horizons, levels, paths } = request;
  const forecaster = restoreForecaster(request.calibration, request.warmingModel, state);
  const random = seededRandom(request.seed);
  const totals = horizons.map(() => new Float64Array(paths));
  for (let path = 0; path < paths; path++) {
    forecaster.loadState(state);
    let total = 0;
    for (let bar = 0, next = 0; next < horizons.length; bar++) {
      forecaster.aim(minutesAhead[bar]!);
      const draw = forecaster.sample(random);
      forecaster.learn(draw, minutesAhead[bar]!);
      total += draw;
      if (bar + 1 === horizons[next]) totals[next++]![path] = total;
    }
  }
  return horizons.map((bars, index) => {
    const gains = totals[index]!.sort();
    const losses = gains.map((gain) => -gain).reverse();
    return {
      bars,
      risk: levels.map((level) => ({
        level,
        long: upperTail(losses, level),
        short: upperTail(gains, level),
      })),
    };
  });
}

function upperTail(sorted: Float64Array, level: number): Loss {
  const tail = sorted.subarray(Math.floor(level * sorted.length));
  return { var: tail[0]!, es: tail.reduce((sum, value) => sum + value, 0) / tail.length };
}
