/** The models that a desk would otherwise use, walked forward over the same returns. */
import betaincinv from "@stdlib/math-base-special-betaincinv";
import { normalQuantile } from "../../numerics/test-distributions.js";
import { emptyForecasts, type Forecasts } from "./forecasts.js";
import { fitGarch, meanSquare, nextVariance, studentLogDensity } from "./garch.js";

export interface Walk {
  /** Every return, oldest first. */
  readonly returns: readonly number[];
  /** Which of them to forecast, in order. */
  readonly scored: readonly number[];
  readonly levels: readonly number[];
  /** The most returns in a fit, and the most between fits. */
  readonly window: number;
  readonly every: number;
}

/** RiskMetrics' weight for the last variance. */
const EWMA_DECAY = 0.94;
/** After a long run of zero returns, as a share of the variance so far. */
const EWMA_FLOOR = 1e-4;

/** A symmetric distribution with mean 0 and variance 1. */
interface Innovation {
  logDensity(shock: number): number;
  /** For each level. */
  readonly risk: readonly { readonly valueAtRisk: number; readonly shortfall: number }[];
}

/** Each fit sees only returns before the first that it forecasts. */
export function walkGarch({ returns, scored, levels, window, every }: Walk): Forecasts {
  const forecasts = emptyForecasts(levels);
  for (let next = 0; next < scored.length; ) {
    const fittedAt = scored[next]!;
    const from = Math.max(0, fittedAt - window);
    const sample = returns.slice(from, fittedAt);
    const garch = fitGarch(sample);
    const innovation = student(garch.degrees, levels);
    // Like the engine, it fits again sooner while history is short.
    const until = fittedAt + Math.min(every, Math.max(1, fittedAt));
    let variance = meanSquare(sample);
    for (let bar = from; bar < until && next < scored.length; bar++) {
      if (bar === scored[next]) {
        append(forecasts, innovation, garch.mean, Math.sqrt(variance), returns[bar]!);
        next++;
      }
      variance = nextVariance(garch, variance, returns[bar]!);
    }
  }
  return forecasts;
}

/** Normal, with a mean of zero. It starts from the variance of the returns before the first scored one. */
export function walkEwma({ returns, scored, levels }: Walk): Forecasts {
  const forecasts = emptyForecasts(levels);
  const innovation = normal(levels);
  let variance = meanSquare(returns.slice(0, scored[0]));
  let squares = 0;
  for (let bar = 0, next = 0; next < scored.length; bar++) {
    const observed = returns[bar]!;
    if (bar === scored[next]) {
      append(forecasts, innovation, 0, Math.sqrt(Math.max(variance, (EWMA_FLOOR * squares) / bar)), observed);
      next++;
    }
    variance = EWMA_DECAY * variance + (1 - EWMA_DECAY) * observed * observed;
    squares += observed * observed;
  }
  return forecasts;
}

function append(
  into: Forecasts,
  innovation: Innovation,
  mean: number,
  deviation: number,
  observed: number,
): void {
  into.logDensities.push(innovation.logDensity((observed - mean) / deviation) - Math.log(deviation));
  for (const [index, { long, short }] of into.levels.entries()) {
    const { valueAtRisk, shortfall } = innovation.risk[index]!;
    long.valueAtRisk.push(deviation * valueAtRisk - mean);
    long.shortfall.push(deviation * shortfall - mean);
    short.valueAtRisk.push(deviation * valueAtRisk + mean);
    short.shortfall.push(deviation * shortfall + mean);
  }
}

function normal(levels: readonly number[]): Innovation {
  const logDensity = (shock: number): number => -(shock * shock + Math.log(2 * Math.PI)) / 2;
  const risk = levels.map((level) => {
    const valueAtRisk = normalQuantile(level);
    return { valueAtRisk, shortfall: Math.exp(logDensity(valueAtRisk)) / (1 - level) };
  });
  return { logDensity, risk };
}

function student(degrees: number, levels: readonly number[]): Innovation {
  const logDensity = studentLogDensity(degrees);
  const risk = levels.map((level) => {
    const beta = betaincinv(2 * (1 - level), degrees / 2, 0.5);
    const valueAtRisk = Math.sqrt((degrees - 2) * (1 / beta - 1));
    const beyond = (Math.exp(logDensity(valueAtRisk)) * (degrees - 2 + valueAtRisk ** 2)) / (degrees - 1);
    return { valueAtRisk, shortfall: beyond / (1 - level) };
  });
  return { logDensity, risk };
}
