import type { Track } from "./member.js";

/** The weights that a recent and a long memory leave on the past at each bar. Each gives half of a variance. */
export const MEMORIES = { recent: 0.94, long: 0.997 } as const;

/** A row that lacks 1% of the risk counts 0.82, and one that lacks 10% counts 0.12. */
const COVERAGE_POWER = 20;
/** Members that never trade together must each keep some rows. */
const LEAST_COUNT = 1e-6;
/** A kernel ends where this share of it is left. */
const LEFT_OVER = { recent: 1e-4, long: 0.01 };

/** A holding with a past. `risk` is its exposure times its spread. */
export interface Tracked extends Track {
  readonly exposure: number;
  readonly risk: number;
}

/** How much each past row says about today's holdings. */
export interface RowCounts {
  /** From 1 for the best observed rows to 0 for those in which no holding was. */
  readonly counts: Float64Array;
  /** The share of the risk that the best observed row covers. */
  readonly coverage: number;
}

/** Weights that sum to 1, on the rows from `from` on. */
export interface Kernel {
  readonly from: number;
  readonly weights: Float64Array;
}

export function countRows(holdings: readonly Tracked[]): RowCounts {
  const counts = new Float64Array(holdings[0]!.spreads.length);
  let total = 0;
  for (const { spreads, risk } of holdings) {
    const size = Math.abs(risk);
    total += size;
    for (let row = 0; row < counts.length; row++) if (spreads[row]! > 0) counts[row]! += size;
  }
  let best = 0;
  for (let row = 0; row < counts.length; row++) if (counts[row]! > best) best = counts[row]!;
  for (let row = 0; row < counts.length; row++) {
    const covered = counts[row]!;
    if (covered > 0)
      counts[row] = covered === best ? 1 : Math.max((covered / best) ** COVERAGE_POWER, LEAST_COUNT);
  }
  return { counts, coverage: best / total };
}

/** A row ages the past only as far as it counts, so that a closed market wears no correlation away. */
export function kernelsOf(counts: Float64Array): [recent: Kernel, long: Kernel] {
  const kernelOf = (memory: keyof typeof MEMORIES): Kernel => {
    const weights = new Float64Array(counts.length);
    const [rate, leftOver] = [1 - MEMORIES[memory], LEFT_OVER[memory]];
    let from = counts.length;
    let left = 1;
    while (from > 0 && left > leftOver) {
      from--;
      weights[from] = left * rate * counts[from]!;
      left -= weights[from]!;
    }
    for (let row = from; row < counts.length; row++) weights[row]! /= 1 - left;
    return { from, weights };
  };
  return [kernelOf("recent"), kernelOf("long")];
}
