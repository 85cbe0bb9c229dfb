/**
 * The filter's distribution mixed with a share of idle bars. Their mass is spread over the middle fifth
 * of that distribution and not put on zero, so the mixture keeps a density and its VaR is never nil.
 * All of it is exact, and with a share of 0 it is the filter's own distribution.
 */
import type { Predictive } from "../../filter/filter.js";

/** The filter's probability on each side of the middle. */
const OUTER = 0.4;
const MIDDLE = 1 - 2 * OUTER;

export function mixedQuantile(filter: Predictive, idle: number, probability: number): number {
  return filter.quantile(idle === 0 ? probability : filterProbability(idle, probability));
}

export function mixedTailMean(filter: Predictive, idle: number, probability: number): number {
  if (idle === 0) return filter.tailMean(probability);
  const inner = filterProbability(idle, probability);
  const mean = filter.tailMean(inner);
  const beyond = Math.min(inner, 1 - inner);
  if (beyond <= OUTER || !Number.isFinite(mean)) return mean;
  const withinMiddle = beyond * mean - OUTER * filter.tailMean(probability < 0.5 ? OUTER : 1 - OUTER);
  return (
    ((1 - idle) * beyond * mean + (idle / MIDDLE) * withinMiddle) / Math.min(probability, 1 - probability)
  );
}

export function mixedCdf(filter: Predictive, idle: number, observation: number): number {
  const inner = filter.cdf(observation);
  return (1 - idle) * inner + idle * Math.min(Math.max((inner - OUTER) / MIDDLE, 0), 1);
}

export function mixedLogDensity(filter: Predictive, idle: number, observation: number): number {
  const isInMiddle = idle > 0 && Math.abs(filter.cdf(observation) - 0.5) <= MIDDLE / 2;
  return filter.logDensity(observation) + Math.log(1 - idle + (isInMiddle ? idle / MIDDLE : 0));
}

/** The filter's probability at the mixture's quantile. */
function filterProbability(idle: number, probability: number): number {
  const active = 1 - idle;
  if (probability < active * OUTER) return probability / active;
  if (1 - probability < active * OUTER) return 1 - (1 - probability) / active;
  return 0.5 + (probability - 0.5) / (active + idle / MIDDLE);
}
