import { setTimeout as sleep } from "node:timers/promises";
import { MINUTE } from "../../market/duration.js";
import { type ProducerIdentity, rootCause } from "./kafkajs.js";
import type { Cluster, Lane } from "./network/cluster.js";
import type { Request } from "./network/connection.js";
import type { CallOptions, Link } from "./network/link.js";
import { errorAt } from "./network/metadata.js";
import type { PartitionBatches, PendingRecords } from "./pending-records.js";
import type { BatchWriter } from "./protocol/batch-writer.js";
import type { Compression } from "./protocol/codecs.js";
import { byTopic, nameOf, type Place, type Position } from "./protocol/places.js";
import { type OffsetAnswer, produceBatches } from "./protocol/record-requests.js";

/** A transaction is open only while it is being written, never while the engine works. */
const TRANSACTION_TIMEOUT = MINUTE;
/** Under a quota the writing can take much longer. Brokers allow up to 15 minutes by default. */
const THROTTLED_TRANSACTION_TIMEOUT = 10 * MINUTE;
const SEQUENCE_LIMIT = 2 ** 31;
/** Keeps a request well under the broker's limit of 100 MiB. */
const BATCHES_A_REQUEST = 32;
/** MESSAGE_TOO_LARGE and RECORD_LIST_TOO_LARGE. */
const TOO_LARGE: readonly number[] = [10, 18];

export interface ProducerOptions extends CallOptions {
  readonly compression?: Compression;
  /** Transactional producers with the same number share their connections. */
  readonly lane?: number;
}

interface Consumed {
  readonly groupId: string;
  readonly positions: readonly Position[];
}

/** One partition's batches that have yet to be written. */
interface Queue extends Place {
  readonly batches: BatchWriter[];
  /** The first batch, once it has its sequence number. */
  sealed?: Buffer;
}

/** A topic refuses even a batch of one record, so that no retry can help. */
export class RecordTooLarge extends Error {}

/**
 * An idempotent producer with one id and epoch. Make one call at a time for a partition, and open a new
 * producer after a failure.
 */
export class Producer {
  private readonly sequences: Map<string, number> = new Map();
  /** For each topic that has refused a batch as too large, the size above which batches are split. */
  private readonly sizeLimits: Map<string, number> = new Map();
  private readonly lane: Lane;

  private constructor(
    private readonly link: Link,
    readonly identity: ProducerIdentity,
    private readonly options: ProducerOptions,
  ) {
    this.lane = identity.transactionalId === null ? "input" : `output ${options.lane ?? 0}`;
  }

  /**
   * With a transactional id, this fences earlier producers of that id and ends any transaction that they left
   * open.
   */
  static async open(
    link: Link,
    transactionalId: string | null,
    options: ProducerOptions = {},
  ): Promise<Producer> {
    const { producerId, producerEpoch } = await link.call((cluster) => {
      const transactionTimeout = cluster.writesThrottled
        ? THROTTLED_TRANSACTION_TIMEOUT
        : TRANSACTION_TIMEOUT;
      const request: Request<Omit<ProducerIdentity, "transactionalId">> = (broker) =>
        broker.initProducerId({ transactionalId, transactionTimeout });
      if (transactionalId === null) return cluster.askAny(request);
      const lane: Lane = `transactions ${options.lane ?? 0}`;
      return cluster.askCoordinator({ kind: "transaction", id: transactionalId, lane }, request);
    }, options);
    return new Producer(link, { transactionalId, producerId, producerEpoch }, options);
  }

  /**
   * Returns the offset of each batch. Each batch is encoded once, and a partition has only one in flight, so
   * a retry repeats its sequence number and the broker drops the duplicate.
   */
  async send(pending: { readonly partitions: readonly PartitionBatches[] }): Promise<Position[]> {
    const written: Position[] = [];
    const queues = pending.partitions.map((each): Queue => ({ ...each, batches: [...each.batches] }));
    const waiting = (): Queue[] => queues.filter(({ batches }) => batches.length > 0);
    while (waiting().length > 0) {
      await this.waitOutQuota();
      await this.link.call(
        (cluster) => this.sendRound(cluster, waiting().slice(0, BATCHES_A_REQUEST), written),
        this.options,
      );
    }
    return written;
  }

  /** Writes the records and the group's offsets as one transaction. A failure leaves the outcome unknown. */
  async commit(pending: PendingRecords, consumed?: Consumed): Promise<Position[]> {
    const { identity } = this;
    // A quota's pause is better spent before the transaction opens, since an open one holds up its readers.
    await this.waitOutQuota();
    const topics = byTopic(pending.partitions, (partitionBatches) => partitionBatches.partition);
    const write = async (): Promise<Position[]> => {
      await this.coordinate((broker) => broker.addPartitionsToTxn({ ...identity, topics }));
      return this.send(pending);
    };
    // Records and offsets are sent concurrently, because on a busy thread every round trip waits for other
    // partitions' work.
    const [written] = await Promise.all([write(), consumed && this.sendOffsets(consumed)]);
    // Not retried blindly: a delayed duplicate of this request could commit the next transaction when it is
    // half written.
    await this.coordinate((broker) => broker.endTxn({ ...identity, transactionResult: true }), {
      atMostOnce: true,
    });
    return written;
  }

  /** A pause that a quota imposes is no failure, so it does not count towards a call's time limit. */
  private async waitOutQuota(): Promise<void> {
    const pause = this.link.cluster.throttleLeft(this.lane);
    if (pause > 0) await sleep(pause, undefined, { signal: this.link.closed });
  }

  /** Sends the first batch of each queue. It waits for every leader, and then throws the worst failure. */
  private async sendRound(cluster: Cluster, queues: readonly Queue[], written: Position[]): Promise<void> {
    await cluster.track(queues);
    const failures: unknown[] = [];
    const sending = [...cluster.byLeader(queues)].map(async ([node, led]) => {
      if (node === undefined) throw cluster.metadata.whyLeaderless(led[0]!);
      const batches = led.map((each) => ({ ...each, data: this.seal(each.item) }));
      const answers = await cluster
        .connectionTo(node, this.lane)
        .run((broker) => produceBatches(broker, this.identity.transactionalId, batches));
      for (const answer of answers) {
        const { item } = led.find((each) => nameOf(each) === nameOf(answer))!;
        const failure = this.settle(item, answer);
        if (failure) failures.push(failure);
        else if (answer.errorCode === 0) written.push(answer);
      }
    });
    await Promise.all(sending.map((each) => each.catch((error: unknown) => failures.push(error))));
    if (failures.length > 0) throw failures.find((error) => !rootCause(error).retriable) ?? failures[0];
  }

  private seal(queue: Queue): Buffer {
    if (queue.sealed) return queue.sealed;
    const { batches, topic } = queue;
    const limit = this.sizeLimits.get(topic) ?? Number.POSITIVE_INFINITY;
    while (batches[0]!.size > limit && batches[0]!.count > 1) batches.unshift(...batches.shift()!.halves());
    const sequence = this.sequences.get(nameOf(queue)) ?? 0;
    queue.sealed = batches[0]!.seal(this.identity, sequence, this.options.compression);
    return queue.sealed;
  }

  /** A batch that is refused as too large was not written, so its halves take its sequence numbers (KIP-126). */
  private settle(queue: Queue, { errorCode }: OffsetAnswer): Error | undefined {
    const { count, size } = queue.batches[0]!;
    if (errorCode === 0) {
      this.sequences.set(nameOf(queue), ((this.sequences.get(nameOf(queue)) ?? 0) + count) % SEQUENCE_LIMIT);
      queue.batches.shift();
    } else if (!TOO_LARGE.includes(errorCode)) return errorAt(queue, errorCode);
    else if (count > 1) this.sizeLimits.set(queue.topic, size / 2);
    else {
      const refused = `topic ${queue.topic} refuses a record of ${queue.sealed!.length} bytes`;
      return new RecordTooLarge(`${refused}: raise its max.message.bytes`);
    }
    queue.sealed = undefined;
    return undefined;
  }

  private async sendOffsets({ groupId, positions }: Consumed): Promise<void> {
    const { identity } = this;
    const topics = byTopic(positions, ({ partition, offset }) => ({ partition, offset: String(offset) }));
    await this.coordinate((broker) => broker.addOffsetsToTxn({ ...identity, groupId }));
    const lane: Lane = `transactions ${this.options.lane ?? 0}`;
    const request: Request<unknown> = (broker) => broker.txnOffsetCommit({ ...identity, groupId, topics });
    // Not for ever, because the offset of a topic that has been deleted is refused as if a retry could help.
    await this.link.call((cluster) => cluster.askCoordinator({ kind: "group", id: groupId, lane }, request), {
      retryFor: TRANSACTION_TIMEOUT / 2,
    });
  }

  private async coordinate(request: Request<unknown>, options?: CallOptions): Promise<void> {
    const id = this.identity.transactionalId!;
    const lane: Lane = `transactions ${this.options.lane ?? 0}`;
    await this.link.call(
      (cluster) => cluster.askCoordinator({ kind: "transaction", id, lane }, request),
      options,
    );
  }
}
