import { InputError } from "../input-error.js";
import type { Tick } from "../market/tick.js";
import { isPrice } from "../market/tick-checks.js";
import type { FileOptions } from "./options.js";
import { type ScannedFile, scanFile } from "./scan.js";

/** The price from which a column of returns is compounded. */
export const INDEX_BASE = 100;

export interface TickFile {
  readonly assets: readonly string[];
  /** How many ticks there are. */
  readonly count: number;
  /** The bar that suits the rows, in milliseconds. */
  readonly spacing: number;
  /** Oldest first. May be read more than once. */
  batches(): AsyncIterable<Tick[]>;
}

/** Checks a file from end to end, and then streams its ticks. */
export async function openTickFile(path: string, options: FileOptions = {}): Promise<TickFile> {
  const file = await scanFile(path, options);
  const { assets, count, spacing, holdsReturns, batches } = file;
  if (!holdsReturns) return { assets, count, spacing, batches };
  return { assets, count: count + assets.length, spacing, batches: () => compound(file, path) };
}

/** Each asset's index starts one bar early, so that its first return is not lost. */
async function* compound(file: ScannedFile, path: string): AsyncIterable<Tick[]> {
  const indices = new Map<string, { time: number; before: number; total: number }>();
  for await (const batch of file.batches()) {
    const ticks: Tick[] = [];
    for (const tick of batch) {
      const { asset, time } = tick;
      const last = indices.get(asset);
      if (last === undefined) ticks.push({ ...tick, time: time - file.spacing, price: INDEX_BASE });
      const before = file.datesOnly && last?.time === time ? last.before : (last?.total ?? 0);
      const total = before + tick.price;
      const price = INDEX_BASE * Math.exp(total);
      if (!isPrice(price))
        throw new InputError(`${path}: the returns compound beyond any price; check --values`);
      indices.set(asset, { time, before, total });
      ticks.push({ ...tick, price });
    }
    yield ticks;
  }
}
