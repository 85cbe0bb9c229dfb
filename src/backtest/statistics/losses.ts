import { normalCdf } from "../../numerics/test-distributions.js";
import { sum } from "./coverage.js";
import { type Forecasts, type LevelForecasts, lossOf, POSITIONS, type Position } from "./forecasts.js";

/** Lower is better for each. */
export type LossName = "quantileLoss" | "jointLoss" | "logLoss";

export interface Comparison {
  /** Negative when the first forecasts have the lower loss. Null if there is nothing to compare. */
  readonly statistic: number | null;
  /** Two-sided. */
  readonly pValue: number | null;
}

/** The pinball loss of each bar. */
export function quantileLosses(
  observations: readonly number[],
  level: LevelForecasts,
  position: Position,
): number[] {
  return level[position].valueAtRisk.map((valueAtRisk, bar) => {
    const excess = lossOf(position, observations[bar]!) - valueAtRisk;
    return excess * (excess > 0 ? level.level : level.level - 1);
  });
}

/** The FZ0 loss of Fissler and Ziegel, as in Patton, Ziegel and Chen (2019). NaN unless ES is positive. */
export function jointLosses(
  observations: readonly number[],
  level: LevelForecasts,
  position: Position,
): number[] {
  const { valueAtRisk, shortfall } = level[position];
  return valueAtRisk.map((limit, bar) => {
    const excess = Math.max(0, lossOf(position, observations[bar]!) - limit);
    return (excess / (1 - level.level) + limit) / shortfall[bar]! + Math.log(shortfall[bar]!) - 1;
  });
}

/** Each bar's losses, averaged over every level and both sides. The log loss is minus the log score. */
export function lossesByBar(
  observations: readonly number[],
  forecasts: Forecasts,
): Record<LossName, number[]> {
  const averaged = (lossesOf: typeof quantileLosses): number[] => {
    const tails = forecasts.levels.flatMap((level) =>
      POSITIONS.map((side) => lossesOf(observations, level, side)),
    );
    return observations.map(
      (_, bar) => tails.reduce((total, losses) => total + losses[bar]!, 0) / tails.length,
    );
  };
  return {
    quantileLoss: averaged(quantileLosses),
    jointLoss: averaged(jointLosses),
    logLoss: forecasts.logDensities.map((logDensity) => -logDensity),
  };
}

/** Diebold and Mariano's test of equal loss, with Newey and West's variance and their choice of lags. */
export function dieboldMariano(first: readonly number[], second: readonly number[]): Comparison {
  const count = first.length;
  const differences = first.map((loss, bar) => loss - second[bar]!);
  const mean = sum(differences) / count;
  const lags = Math.floor(4 * (count / 100) ** (2 / 9));
  let variance = 0;
  for (let lag = 0; lag <= lags; lag++) {
    let products = 0;
    for (let bar = lag; bar < count; bar++)
      products += (differences[bar]! - mean) * (differences[bar - lag]! - mean);
    variance += ((lag === 0 ? 1 : 2 * (1 - lag / (lags + 1))) * products) / count;
  }
  const statistic = mean / Math.sqrt(variance / count);
  if (!Number.isFinite(statistic)) return { statistic: null, pValue: null };
  return { statistic, pValue: 2 * normalCdf(-Math.abs(statistic)) };
}

/** Null if any loss does not exist. */
export function meanLoss(losses: readonly number[]): number | null {
  const mean = sum(losses) / losses.length;
  return Number.isFinite(mean) ? mean : null;
}
