import type { Ink } from "../theme.js";

export interface Trace {
  readonly label?: string;
  readonly ink: Ink;
  /** `edge` is the unseen side of a band. */
  readonly style: "line" | "thin" | "dashed" | "dotted" | "stems" | "edge";
  readonly values: readonly (number | null)[];
  /** Shades the space down to the trace that follows this one. */
  readonly shade?: number;
  /** The legend's figure at a place on the x axis. */
  readonly read?: (index: number) => string;
}

export interface Mark {
  readonly shape: "down" | "up" | "diamond" | "rule";
  readonly ink: Ink;
  readonly x: number;
  /** At the top of the plot unless given. */
  readonly y?: number;
  readonly text?: string;
}

export interface Key {
  readonly shape: Mark["shape"];
  readonly ink: Ink;
  readonly label: string;
}

/** All that a chart shows at one moment. */
export interface Plot {
  readonly x: readonly number[];
  /** The time of each x, when x counts bars. Closed markets then take up no room. */
  readonly times?: readonly (number | null)[];
  readonly xLabel: string;
  readonly yLabel: string;
  readonly logScale?: boolean;
  readonly fromZero?: boolean;
  readonly traces: readonly Trace[];
  readonly marks?: readonly Mark[];
  readonly keys?: readonly Key[];
  /** The place that the legend reads while there is no cursor. */
  readonly restIndex: number;
  readonly describe: (index: number) => string;
}
