import type { Predictive } from "../filter/filter.js";
import { InputError } from "../input-error.js";
import type { HorizonRisk } from "./events/events.js";
import { moneyRisk } from "./events/money.js";
import { type ForecastBasis, horizonRequest } from "./forecaster/horizon-request.js";
import { restoreForecaster } from "./forecaster/warming.js";
import { MAX_HORIZON_BARS, MAX_PATHS, MAX_SIMULATION_STEPS } from "./settings/engine-settings.js";
import type { TaskRunner } from "./tasks.js";

export interface HorizonQuery {
  readonly bars: number;
  readonly paths?: number;
  readonly position?: number;
}

/** The whole distribution that a published forecast came from. */
export function distributionBehind({ parameters, settings, snapshot }: ForecastBasis): Predictive {
  return restoreForecaster(parameters, settings.model, snapshot);
}

/** VaR and ES over a longer horizon from a published forecast. Throws an `InputError` beyond the limits. */
export async function riskOverHorizon(
  basis: ForecastBasis,
  query: HorizonQuery,
  runner: TaskRunner,
  signal?: AbortSignal,
): Promise<HorizonRisk> {
  const { settings } = basis;
  const { bars, paths = settings.paths, position = settings.position } = query;
  if (settings.observesValues)
    throw new InputError("horizons need a model of returns, but this one is of values");
  if (bars > MAX_HORIZON_BARS) throw new InputError(`a horizon is at most ${MAX_HORIZON_BARS} bars`);
  if (paths > MAX_PATHS || bars * paths > MAX_SIMULATION_STEPS) {
    throw new InputError(
      `a simulation has at most ${MAX_PATHS} paths and ${MAX_SIMULATION_STEPS} steps (bars times paths)`,
    );
  }
  const [risk] = await runner.run("horizons", () => horizonRequest(basis, [bars], paths), signal);
  if (risk === undefined) throw new InputError("the model gives no finite risk over that horizon");
  return position === null ? risk : { ...risk, money: moneyRisk(position, risk.risk, settings.changes) };
}
