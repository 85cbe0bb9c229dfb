// A holding gains its exposure times its member's move.
import type { PortfolioPlan } from "../plan.js";

/** Keeps a move within single precision. */
const MAX_LOG_RETURN = 30;

/** The simple return, which adds up across members as a log return does not. */
export function moveOf(logReturn: number): number {
  return Math.expm1(Math.min(MAX_LOG_RETURN, logReturn));
}

/** A price falls no further than to 0. */
export const WORST_MOVE = -1;

/** The weight or money by held asset. NaN for a quantity that has no price. */
export function exposuresOf(
  { holdings, definition }: PortfolioPlan,
  priceOf: (asset: string) => number | undefined,
): ReadonlyMap<string, number> {
  const { quantities, multipliers = {} } = definition;
  if (quantities === undefined) return holdings;
  const unitOf = (asset: string): number =>
    (Object.hasOwn(multipliers, asset) ? multipliers[asset]! : 1) * (priceOf(asset) ?? Number.NaN);
  return new Map(Array.from(holdings, ([asset, units]) => [asset, units === 0 ? 0 : units * unitOf(asset)]));
}

/** All that can be lost, which has no limit with a short. */
export function largestLoss(exposures: Iterable<number>): number {
  let loss = 0;
  for (const exposure of exposures) loss += exposure < 0 ? Infinity : -WORST_MOVE * (exposure || 0);
  return loss;
}
