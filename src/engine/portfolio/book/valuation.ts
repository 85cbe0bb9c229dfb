// A holding gains its exposure times its member's move.
import { type Changes, gainFrom } from "../../../market/changes.js";
import type { PortfolioPlan } from "../plan.js";

/** Keeps a move within single precision. */
const MAX_LOG_RETURN = 30;
const LEAST_SPLIT = 0.01;

/** The simple return, which adds up across members as a log return does not; or a level's change. */
export function moveOf(changes: Changes, change: number): number {
  return gainFrom(changes, changes === "log" ? Math.min(MAX_LOG_RETURN, change) : change);
}

/** A price falls no further than to 0. A level has no floor. */
export function worstMove(changes: Changes): number {
  return changes === "log" ? -1 : -Infinity;
}

/** The weight or money by held asset, or for a level the gain when it rises by 1. NaN where that is unknown. */
export function exposuresOf(
  { holdings, definition, changesOf }: PortfolioPlan,
  priceOf: (asset: string) => number | undefined,
): ReadonlyMap<string, number> {
  const { quantities, multipliers = {} } = definition;
  const unitOf = (asset: string): number => {
    const isLevel = changesOf(asset) === "absolute";
    // A stored portfolio can outlast the settings under which its member was a price.
    if (quantities === undefined) return isLevel ? Number.NaN : 1;
    const multiplier = Object.hasOwn(multipliers, asset) ? multipliers[asset]! : 1;
    return isLevel ? multiplier : multiplier * (priceOf(asset) ?? Number.NaN);
  };
  return new Map(Array.from(holdings, ([asset, units]) => [asset, units === 0 ? 0 : units * unitOf(asset)]));
}

/** All that can be lost, which has no limit with a short or a level. */
export function largestLoss({ changesOf }: PortfolioPlan, exposures: ReadonlyMap<string, number>): number {
  let loss = 0;
  for (const [asset, exposure] of exposures) {
    if (exposure) loss += exposure < 0 ? Infinity : -worstMove(changesOf(asset)) * exposure;
  }
  return loss;
}

/** The split that a bar's adjusted return shows beside its price, times any before it; undefined for none. */
export function splitSince(
  before: { readonly price?: number; readonly split?: number } | undefined,
  price: number | undefined,
  logReturn: number | undefined,
): number | undefined {
  const ofBar = ((before?.price ?? Number.NaN) * Math.exp(logReturn ?? Number.NaN)) / (price ?? Number.NaN);
  const isSplit = (ratio: number): boolean => Number.isFinite(ratio) && Math.abs(ratio - 1) > LEAST_SPLIT;
  const split = (before?.split ?? 1) * (isSplit(ofBar) ? ofBar : 1);
  return isSplit(split) ? split : undefined;
}
