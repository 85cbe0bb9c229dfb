import { SECOND } from "../../market/duration.js";
import type { Link } from "../client/network/link.js";
import type { Place } from "../client/protocol/places.js";
import type { Reader } from "../client/reader.js";
import { InputBatch, type InputQueue } from "../input/input-queue.js";
import { earliest, QueueReader } from "../input/queue-reader.js";

/** How long the other partitions wait for one that cannot be read. An election is over well within it. */
const PATIENCE = 30 * SECOND;

/**
 * Merges partitions in the order of their records' timestamps, so that an asset's ticks stay in order when
 * they move from one partition to another, even in a backlog.
 */
export class SourceMerge {
  readonly queues: InputQueue[] = [];
  readonly reader: Reader;
  private readonly ends: QueueReader;
  /** Since when each partition has kept the others waiting without giving anything. */
  private readonly silentSince: Map<InputQueue, { readonly since: number; readonly progress: number }> =
    new Map();

  constructor(
    link: Link,
    private readonly onPassedOver: (place: Place) => void,
  ) {
    // To the stable end, so that one producer's open transaction holds up no other partition.
    this.ends = new QueueReader(link, "stable");
    this.reader = this.ends.reader;
  }

  add(queue: InputQueue): void {
    this.queues.push(queue);
    this.reader.add(queue.cursor);
  }

  /** Gives the records that no unfetched one can precede, after waiting up to `wait` if there are none. */
  async read(wait: number): Promise<InputBatch> {
    const batch = new InputBatch();
    await this.reader.read(0);
    this.release(batch);
    if (batch.inputs.length > 0) return batch;
    await this.reader.read(wait);
    this.release(batch);
    return batch;
  }

  private release(batch: InputBatch): void {
    let full = this.queues.filter((queue) => queue.full);
    let cleared = 0;
    for (let first = earliest(full); first !== undefined; first = earliest(full)) {
      if (first.filledAt > cleared && this.mustWait(first.filledAt)) return;
      cleared = Math.max(cleared, first.filledAt);
      const { time } = first.head!;
      while (first.head?.time === time) first.release(batch);
      if (!first.full) [full, cleared] = [full.filter((queue) => queue.full), 0];
    }
  }

  private mustWait(time: number): boolean {
    const now = performance.now();
    const empty = this.queues.filter((queue) => !queue.full);
    const awaited = this.ends.unfetched(empty, time).filter((queue) => {
      const progress = queue.fetchedUpTo + queue.cursor.offset;
      if (this.silentSince.get(queue)?.progress !== progress)
        this.silentSince.set(queue, { since: now, progress });
      if (now - this.silentSince.get(queue)!.since < PATIENCE) return true;
      this.onPassedOver(queue.cursor);
      return false;
    });
    return awaited.length > 0;
  }
}
