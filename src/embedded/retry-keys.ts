import { Ring } from "./ring.js";
import type { Write } from "./store.js";

const KEPT_KEYS = 10_000;

/** How many inputs have been committed under a retry key. */
export type Progress = readonly [key: string, committed: number];

/**
 * The progress of each retry key. It is stored in the same commit as the inputs' effects, so a sender that
 * got no answer can safely send again.
 */
export class RetryKeys {
  private readonly ring: Ring = new Ring("retries", KEPT_KEYS);
  private readonly committed: Map<string, number> = new Map();

  restore(records: ReadonlyMap<string, Buffer>): void {
    for (const text of this.ring.restore(records).values()) this.remember(JSON.parse(text) as Progress);
  }

  committedUnder(key: string): number {
    return this.committed.get(key) ?? 0;
  }

  keep(progress: readonly Progress[], into: Write[]): void {
    for (const step of progress) {
      this.remember(step);
      this.ring.add(JSON.stringify(step), into);
    }
  }

  private remember([key, committed]: Progress): void {
    this.committed.set(key, committed);
    if (this.committed.size > KEPT_KEYS) this.committed.delete(this.committed.keys().next().value!);
  }
}
