import { SECOND } from "../../market/duration.js";
import type { Broker, ProducerIdentity } from "./kafkajs.js";
import type { CallOptions, Link } from "./network/link.js";
import { byTopic, type Place } from "./network/session.js";
import type { PendingRecords } from "./pending-records.js";
import { type Position, produceBatches } from "./protocol/requests.js";

/** A transaction is open only while it is being written, never while the engine works. */
const TRANSACTION_TIMEOUT = 60 * SECOND;
const SEQUENCE_LIMIT = 2 ** 31;
/** Keeps a request well under the broker's limit of 100 MiB. */
const BATCHES_A_REQUEST = 32;

interface Consumed {
  readonly groupId: string;
  readonly positions: readonly Position[];
}

/**
 * An idempotent producer with one id and epoch. Make one call at a time, and open a new producer after a
 * failure.
 */
export class Producer {
  private readonly sequences: Map<string, number> = new Map();

  private constructor(
    private readonly link: Link,
    readonly identity: ProducerIdentity,
    private readonly options: CallOptions,
  ) {}

  /**
   * With a transactional id, this fences earlier producers of that id and ends any transaction that they left
   * open.
   */
  static async open(
    link: Link,
    transactionalId: string | null,
    options: CallOptions = {},
  ): Promise<Producer> {
    const { producerId, producerEpoch } = await link.call(async (session) => {
      const broker = await (transactionalId === null
        ? session.anyBroker()
        : session.coordinator("transaction", transactionalId));
      return broker.initProducerId({ transactionalId, transactionTimeout: TRANSACTION_TIMEOUT });
    }, options);
    return new Producer(link, { transactionalId, producerId, producerEpoch }, options);
  }

  /**
   * Returns the offset of each batch. Each batch is encoded once, and a partition has only one in flight, so
   * a retry repeats its sequence number and the broker drops the duplicate.
   */
  async send(pending: PendingRecords): Promise<Position[]> {
    const written: Position[] = [];
    const queues = pending.partitions.map((partitionBatches) => ({
      ...partitionBatches,
      batches: [...partitionBatches.batches],
    }));
    for (;;) {
      const waiting = queues.filter((queue) => queue.batches.length > 0).slice(0, BATCHES_A_REQUEST);
      if (waiting.length === 0) return written;
      const round = waiting.map(({ topic, partition, batches }) => {
        const batch = batches.shift()!;
        const sequence = this.takeSequence({ topic, partition }, batch.count);
        return { topic, partition, data: batch.seal(this.identity, sequence) };
      });
      const answers = await this.link.call(async (session) => {
        const leaders = [...(await session.byLeader(round))];
        const { transactionalId } = this.identity;
        return Promise.all(
          leaders.map(([broker, batches]) => produceBatches(broker, transactionalId, batches)),
        );
      }, this.options);
      written.push(...answers.flat());
    }
  }

  /** Writes the records and the group's offsets as one transaction. A failure leaves the outcome unknown. */
  async commit(pending: PendingRecords, consumed?: Consumed): Promise<Position[]> {
    const { identity } = this;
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

  private async sendOffsets({ groupId, positions }: Consumed): Promise<void> {
    const { identity } = this;
    const topics = byTopic(positions, ({ partition, offset }) => ({ partition, offset: String(offset) }));
    await this.coordinate((broker) => broker.addOffsetsToTxn({ ...identity, groupId }));
    await this.link.call(async (session) => {
      const broker = await session.coordinator("group", groupId);
      return broker.txnOffsetCommit({ ...identity, groupId, topics });
    });
  }

  private async coordinate(
    request: (broker: Broker) => Promise<unknown>,
    options?: CallOptions,
  ): Promise<void> {
    const id = this.identity.transactionalId!;
    await this.link.call(async (session) => request(await session.coordinator("transaction", id)), options);
  }

  private takeSequence({ topic, partition }: Place, count: number): number {
    const key = `${topic}/${partition}`;
    const sequence = this.sequences.get(key) ?? 0;
    this.sequences.set(key, (sequence + count) % SEQUENCE_LIMIT);
    return sequence;
  }
}
