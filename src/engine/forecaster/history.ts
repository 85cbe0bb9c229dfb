import type { Window } from "../window.js";

/** Rows of an asset's window. `minutes` holds the local minute of the week at which each bar ended. */
export interface History {
  readonly observations: Float64Array;
  readonly covariates: Float64Array[];
  readonly minutes: Uint16Array;
}

/** The window's first column is the observation; the rest are the covariates. */
export function historyOf(window: Window, from: number, to: number): History {
  return {
    observations: window.column(0, from, to),
    covariates: Array.from({ length: window.width - 1 }, (_, index) => window.column(index + 1, from, to)),
    minutes: window.tagsOf(from, to),
  };
}
