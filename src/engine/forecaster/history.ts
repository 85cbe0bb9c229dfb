import type { Window } from "../state/window.js";
import { Idleness } from "./idleness.js";

/** Rows of an asset's window. `minutes` holds the local minute of the week at which each bar ended. */
export interface History {
  readonly observations: Float64Array;
  /** Left out for a series of bare returns. */
  readonly ranges?: Float64Array;
  readonly covariates: Float64Array[];
  readonly minutes: Uint16Array;
}

/** The window's columns are the observation, the covariates and the range. */
export function historyOf(window: Window, from: number, to: number): History {
  return {
    observations: window.column(0, from, to),
    covariates: Array.from({ length: window.width - 2 }, (_, index) => window.column(index + 1, from, to)),
    ranges: window.column(window.width - 1, from, to),
    minutes: window.tagsOf(from, to),
  };
}

/** The rows that a new forecaster would pass on to its filter. */
export function withoutIdleBars(history: History): History {
  const idleness = new Idleness();
  const { observations, ranges, covariates, minutes } = history;
  const admitted = new Uint8Array(observations.length);
  for (let row = 0; row < admitted.length; row++) admitted[row] = idleness.admits(observations[row]!) ? 1 : 0;
  if (!admitted.includes(0)) return history;
  const isAdmitted = (_: number, row: number): boolean => admitted[row] === 1;
  return {
    observations: observations.filter(isAdmitted),
    covariates: covariates.map((column) => column.filter(isAdmitted)),
    ranges: ranges?.filter(isAdmitted),
    minutes: minutes.filter(isAdmitted),
  };
}

export function countMoves({ observations }: History): number {
  let moves = 0;
  for (const observation of observations) if (observation !== 0) moves++;
  return moves;
}
