import type { FileOptions } from "../../src/files/options.js";
import { openTickFile } from "../../src/files/tick-file.js";

/** Several assets' prices at every time at which any of them has one, oldest first. */
export interface Panel {
  readonly assets: readonly string[];
  /** The bar that suits the rows, in milliseconds. */
  readonly spacing: number;
  readonly times: Float64Array;
  /** One for each asset, with NaN where it has no price. */
  readonly prices: Float64Array[];
}

/** Reads a file with a column an asset, or one with a symbol column. */
export async function readPanel(path: string, options: FileOptions = {}): Promise<Panel> {
  const { assets, spacing, batches } = await openTickFile(path, options);
  const columns = new Map(assets.map((asset) => [asset, { times: [] as number[], prices: [] as number[] }]));
  const distinct = new Set<number>();
  for await (const ticks of batches()) {
    for (const { asset, time, price } of ticks) {
      const column = columns.get(asset)!;
      column.times.push(time);
      column.prices.push(price);
      distinct.add(time);
    }
  }
  const times = Float64Array.from(distinct).sort();
  const rowOf = new Map(Array.from(times, (time, row) => [time, row]));
  const prices = [...columns.values()].map((column) => {
    const aligned = new Float64Array(times.length).fill(Number.NaN);
    for (const [at, time] of column.times.entries()) aligned[rowOf.get(time)!] = column.prices[at]!;
    return aligned;
  });
  return { assets, spacing, times, prices };
}
