import type { Predictive } from "../filter/filter.js";
import { InputError } from "../input-error.js";
import type { Computer } from "./computer.js";
import type { HorizonRisk } from "./events.js";
import { restoreForecaster } from "./forecaster/warming.js";
import { type ForecastBasis, horizonRequest } from "./horizon-request.js";
import { moneyRisk } from "./money.js";
import { MAX_HORIZON_BARS, MAX_PATHS, MAX_SIMULATION_STEPS } from "./settings.js";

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
  computer: Computer,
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
  const [risk] = await computer.run("horizons", () => horizonRequest(basis, [bars], paths));
  if (risk === undefined) throw new InputError("the model gives no finite risk over that horizon");
  return position === null ? risk : { ...risk, money: moneyRisk(position, risk.risk) };
}
