const MIB = 2 ** 20;
/** A new asset takes about 8 KiB of heap, and its events and the garbage of a batch as much again. */
const HEAP_PER_ASSET = 16 * 1024;
/** For the largest request, and the service's own needs. */
const HEAP_RESERVED = 320 * MIB;
const FEWEST_ASSETS = 1000;

/** How many assets the partitions of one process may hold between them, so that new names cannot fill its heap. */
export interface AssetBudget {
  readonly most: number;
  used: number;
}

export function budgetForHeap(bytes: number): AssetBudget {
  return { most: Math.max(FEWEST_ASSETS, Math.floor((bytes - HEAP_RESERVED) / HEAP_PER_ASSET)), used: 0 };
}
