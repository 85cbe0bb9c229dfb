import { SECOND } from "../../market/duration.js";
import type { Link } from "../client/network/link.js";
import { tryEdgeOffsets } from "../client/offsets.js";
import type { Edge } from "../client/protocol/record-requests.js";
import { Reader } from "../client/reader.js";
import type { InputQueue } from "./input-queue.js";

const PAUSE_AFTER_FAILURE = 250;

/**
 * Fills queues, and finds out on request whether one has been fetched to its end. Only the leader's own word,
 * asked for after the time in question, shows that: a fetch may be empty because of a quota, or may have been
 * answered long ago.
 */
export class QueueReader {
  readonly reader: Reader;
  private readonly asking: Set<InputQueue> = new Set();
  private readonly askedAt: WeakMap<InputQueue, number> = new WeakMap();

  constructor(
    private readonly link: Link,
    private readonly edge: Exclude<Edge, "start">,
  ) {
    this.reader = new Reader(link, []);
  }

  /**
   * Those of `queues` that may lack a record acknowledged before `time`. Their ends are asked for, and an
   * answer ends the wait of the reader.
   */
  unfetched(queues: readonly InputQueue[], time: number): InputQueue[] {
    const unsure = queues.filter((queue) => queue.fetchedUpTo < time);
    if (unsure.length === 0) return unsure;
    const now = performance.now();
    const toAsk = unsure.filter(
      (queue) =>
        !this.asking.has(queue) &&
        (queue.chasingSince === undefined || now - this.askedAt.get(queue)! > SECOND),
    );
    // One leader at a time, so that a frozen one delays no other's answer.
    const { cluster } = this.link;
    const places = toAsk.map((queue) => ({
      topic: queue.cursor.topic,
      partition: queue.cursor.partition,
      queue,
    }));
    for (const led of cluster.byLeader(places).values()) void this.ask(led.map(({ item }) => item.queue));
    return unsure;
  }

  private async ask(queues: readonly InputQueue[]): Promise<void> {
    const askedAt = performance.now();
    for (const queue of queues) {
      this.asking.add(queue);
      this.askedAt.set(queue, askedAt);
    }
    const cursors = queues.map(({ cursor }) => cursor);
    const ends = await tryEdgeOffsets(this.link.cluster, cursors, this.edge);
    for (const [i, queue] of queues.entries()) {
      const end = ends[i]!;
      const done = (): void => {
        this.asking.delete(queue);
        this.reader.wake();
      };
      if (end instanceof Error) setTimeout(done, PAUSE_AFTER_FAILURE).unref();
      else {
        queue.noteEnd(end, askedAt);
        done();
      }
    }
  }
}

/** The queue whose first record was written first; the earlier in the list if they are level. */
export function earliest(queues: readonly InputQueue[]): InputQueue | undefined {
  let first: InputQueue | undefined;
  for (const queue of queues) {
    if (queue.head && (first === undefined || queue.head.time < first.head!.time)) first = queue;
  }
  return first;
}
