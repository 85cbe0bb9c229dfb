import { SECOND } from "../../market/duration.js";
import type { Link } from "./network/link.js";
import { type PartitionBatches, PendingRecords } from "./pending-records.js";
import { Producer } from "./producer.js";
import type { Compression } from "./protocol/codecs.js";
import { nameOf } from "./protocol/places.js";

export const SEND_RETRY_TIME = 10 * SECOND;

/** One partition's records that wait for its next write, with the callers that gave them. */
interface Waiting extends PartitionBatches {
  readonly callers: { resolve(): void; reject(error: unknown): void }[];
}

/**
 * Writes input without a transaction, in order and without duplicates. Records given during a write to their
 * partition are sent together in the next. A partition that cannot be written holds up no other leader's.
 */
export class Sender {
  private producer: Promise<Producer> | undefined;
  private readonly waiting: Map<string, Waiting> = new Map();
  private readonly writing: Set<string> = new Set();
  private readonly unfinished: Set<Promise<unknown>> = new Set();

  constructor(
    private readonly link: Link,
    private readonly compression: Compression = "none",
  ) {}

  /** Resolves once every in-sync replica has the records. After a failure some may have been written. */
  async send(fill: (pending: PendingRecords) => void): Promise<void> {
    const pending = new PendingRecords();
    fill(pending);
    const sent = Promise.allSettled(pending.partitions.map((each) => this.enqueue(each)));
    this.unfinished.add(sent);
    this.flush();
    const results = await sent;
    this.unfinished.delete(sent);
    for (const result of results) if (result.status === "rejected") throw result.reason;
  }

  /** Resolves when all that was given so far has been written, or has failed. */
  async drained(): Promise<void> {
    await Promise.all(this.unfinished);
  }

  private enqueue(given: PartitionBatches): Promise<void> {
    const waiting = this.waiting.get(nameOf(given)) ?? { ...given, batches: [], callers: [] };
    this.waiting.set(nameOf(given), waiting);
    for (const batch of given.batches)
      if (!waiting.batches.at(-1)?.absorb(batch)) waiting.batches.push(batch);
    return new Promise((resolve, reject) => waiting.callers.push({ resolve, reject }));
  }

  private flush(): void {
    const ready = [...this.waiting.values()].filter((each) => !this.writing.has(nameOf(each)));
    for (const led of this.link.cluster.byLeader(ready).values())
      void this.write(led.map(({ item }) => item));
  }

  private async write(partitions: readonly Waiting[]): Promise<void> {
    for (const name of partitions.map(nameOf)) {
      this.waiting.delete(name);
      this.writing.add(name);
    }
    const callers = partitions.flatMap((each) => each.callers);
    const { link, compression } = this;
    this.producer ??= Producer.open(link, null, { retryFor: SEND_RETRY_TIME, compression });
    const { producer } = this;
    try {
      await (await producer).send({ partitions });
      for (const caller of callers) caller.resolve();
    } catch (error) {
      // After a failure the producer's sequence numbers may differ from the broker's, so open a new one.
      if (this.producer === producer) this.producer = undefined;
      for (const caller of callers) caller.reject(error);
    }
    for (const each of partitions) this.writing.delete(nameOf(each));
    this.flush();
  }
}
