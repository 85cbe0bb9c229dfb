import { mkdtemp, open, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { InputError, messageOf } from "../input-error.js";
import type { Tick } from "../market/tick.js";

const BATCH_SIZE = 2000;

export function* inBatches(ticks: readonly Tick[]): Iterable<Tick[]> {
  for (let start = 0; start < ticks.length; start += BATCH_SIZE) yield ticks.slice(start, start + BATCH_SIZE);
}

export async function collect(batches: AsyncIterable<Tick[]>): Promise<Tick[]> {
  const ticks: Tick[] = [];
  for await (const batch of batches) for (const tick of batch) ticks.push(tick);
  return ticks;
}

/** Stable, so ticks with the same time keep their order. */
export function sortByTime(ticks: Tick[]): Tick[] {
  return ticks.sort((a, b) => a.time - b.time);
}

/** Last tick first, by way of a temporary file, so that memory stays flat. */
export async function* reverseOnDisk(batches: AsyncIterable<Tick[]>): AsyncIterable<Tick[]> {
  const folder = await mkdtemp(join(tmpdir(), "tailwatch-")).catch(failToSpill);
  const file = await open(join(folder, "ticks"), "w+");
  const remove = (): Promise<void> => rm(folder, { recursive: true, force: true });
  // Removed while open, so that even a kill leaves nothing behind. Windows allows it only later.
  await remove().catch(() => {});
  try {
    const sizes: number[] = [];
    let end = 0;
    for await (const batch of batches) {
      const bytes = Buffer.from(JSON.stringify(batch.reverse()));
      await file.appendFile(bytes).catch(failToSpill);
      sizes.push(bytes.length);
      end += bytes.length;
    }
    for (const size of sizes.reverse()) {
      end -= size;
      const { buffer } = await file.read(Buffer.allocUnsafe(size), 0, size, end);
      yield JSON.parse(buffer.toString());
    }
  } finally {
    await file.close();
    await remove();
  }
}

function failToSpill(error: unknown): never {
  throw new InputError(
    `a large newest-first file needs room in ${tmpdir()} (set TMPDIR): ${messageOf(error)}`,
  );
}
