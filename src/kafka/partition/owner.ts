import { setImmediate as nextTurn } from "node:timers/promises";
import type { Logger } from "pino";
import { type OpenPartition, openInSteps, type Partition } from "../../engine/partition.js";
import { InputError, messageOf } from "../../input-error.js";
import { MINUTE, SECOND } from "../../market/duration.js";
import type { Cluster } from "../client/network/cluster.js";
import { Link } from "../client/network/link.js";
import { firstOffset } from "../client/offsets.js";
import { Producer, RecordTooLarge } from "../client/producer.js";
import type { Compression } from "../client/protocol/codecs.js";
import {
  INPUT_ROLES,
  type InputPosition,
  InputReader,
  type InputReaderOptions,
} from "../input/input-reader.js";
import { CommitLoop, type CommitLoopOptions, type UnconfirmedCommit } from "./commit-loop.js";
import { restore } from "./restore.js";

/** How long a stopping owner may take to commit. The next owner processes again whatever is left. */
const DRAIN_LIMIT = 5 * SECOND;
/** A batch that takes longer counts as stuck. This is generous because a batch may wait for many re-fits. */
const STALL_LIMIT = 10 * MINUTE;
/** After this many starts in a row that end without a commit, a partition counts as failing. */
const FAILED_STARTS = 3;
/** A broker answers one connection's requests in turn, so only so many partitions write through the same. */
const PARTITIONS_A_LANE = 12;

export interface OwnerOptions
  extends Omit<CommitLoopOptions, "engine" | "input" | "producer">,
    Pick<InputReaderOptions, "sources" | "onGap"> {
  readonly cluster: Cluster;
  readonly compression: Compression;
  readonly openPartition: OpenPartition;
  readonly logger: Logger;
  /** Resolves when the consumer group next confirms which partitions are assigned to this instance. */
  readonly confirmed: (signal: AbortSignal) => Promise<void>;
}

/**
 * Processes one partition. After any failure it drops its memory, fences earlier producers and restores from
 * the state topic.
 */
export class Owner {
  loop: CommitLoop | undefined;
  /** Rejects only with an `InputError`, which no retry would mend. */
  readonly finished: Promise<void>;
  private readonly reads: Link;
  private readonly writes: Link;
  private readonly stopping: AbortController = new AbortController();
  private engine: Partition | undefined;
  private unconfirmed: UnconfirmedCommit | undefined;
  private input: InputReader | undefined;
  private failure: string | undefined;
  private failedStarts: number = 0;
  private firstFailedAt: number = 0;

  constructor(private readonly options: OwnerOptions) {
    this.reads = new Link(options.cluster);
    this.writes = new Link(options.cluster);
    this.finished = this.work();
  }

  /** Why the partition is not being processed; null while it is. */
  get trouble(): string | null {
    const idle = this.loop ? null : `partition ${this.options.partition} ${this.failure ?? "is restoring"}`;
    return this.reads.trouble ?? this.writes.trouble ?? this.loop?.trouble ?? idle;
  }

  /** Whether the brokers have not been at fault, and the partition has yet to be restored. */
  get restoring(): boolean {
    return this.loop === undefined && (this.reads.trouble ?? this.writes.trouble) === null;
  }

  /** Why the partition keeps starting again with nothing committed; undefined if it does not. */
  get failing(): string | undefined {
    const isFailing = this.failedStarts >= FAILED_STARTS && !this.isWorking;
    return isFailing ? `partition ${this.options.partition} ${this.failure}` : undefined;
  }

  get stalled(): boolean {
    const since = this.failing ? this.firstFailedAt : this.loop?.busySince;
    return since !== undefined && performance.now() - since > STALL_LIMIT;
  }

  /** Commits what has been processed, unless that takes longer than `DRAIN_LIMIT`. */
  async stop(): Promise<void> {
    const canCommit = this.loop && (this.writes.trouble ?? this.options.cluster.unreachable) === null;
    const limit = canCommit ? DRAIN_LIMIT : 0;
    this.stopping.abort();
    this.reads.close();
    let timer: NodeJS.Timeout | undefined;
    await new Promise((resolve) => {
      timer = setTimeout(resolve, limit);
      this.finished.then(resolve, resolve);
    });
    clearTimeout(timer);
    this.writes.close();
    this.engine?.close();
  }

  private get isWorking(): boolean {
    return this.loop !== undefined && this.loop.commits > (this.loop.unconfirmed ? 1 : 0);
  }

  private async work(): Promise<void> {
    const { partition, topics, logger, confirmed } = this.options;
    const { signal } = this.stopping;
    while (!signal.aborted) {
      try {
        this.loop = await this.takeOver();
        await this.loop.run(signal);
      } catch (error) {
        if (signal.aborted) return;
        if (error instanceof InputError) {
          throw new InputError(`topic ${topics.state.name}, partition ${partition}: ${error.message}`);
        }
        if (error instanceof RecordTooLarge) throw new InputError(error.message);
        if (this.isWorking) this.failedStarts = 0;
        if (this.failedStarts++ === 0) this.firstFailedAt = performance.now();
        this.failure = `is starting again: ${messageOf(error)}`;
        logger.warn({ partition }, `partition ${partition} ${this.failure}`);
      } finally {
        this.unconfirmed ??= this.loop?.unconfirmed;
        this.engine?.close();
        this.input?.close();
        this.loop = this.engine = this.input = undefined;
      }
      // A new owner may have fenced us. Wait until the group confirms that the partition is still ours, or
      // the two would keep fencing each other.
      await confirmed(signal).catch(() => undefined);
    }
  }

  private async takeOver(): Promise<CommitLoop> {
    const { options, reads } = this;
    const { partition, topics, groupId } = options;
    const startedAt = performance.now();
    // The transactional id names the state partition, not the group, so that even an owner in another
    // consumer group is fenced.
    const producer = await Producer.open(this.writes, `${topics.state.name}-${partition}`, {
      compression: options.compression,
      lane: Math.floor(partition / PARTITIONS_A_LANE),
    });
    const { state, marker } = await restore(reads, producer, topics, partition);
    const { unconfirmed } = this;
    this.unconfirmed = undefined;
    if (unconfirmed && unconfirmed.commit === marker?.commit)
      for (const outcome of unconfirmed.outcomes) options.onCommit(outcome);

    const starts = await Promise.all(
      INPUT_ROLES.map(async (role) => {
        const place = { topic: topics[role].name, partition };
        const offset = marker?.[role] ?? (await firstOffset(reads, groupId, place));
        return [role, { ...place, offset, epoch: marker?.epochs?.[role] }];
      }),
    );
    const start: InputPosition = {
      topics: Object.fromEntries(starts),
      handedOver: marker?.handedOver ?? false,
    };
    const owns = (name: string): boolean => topics.ticks.partitionOf(name) === partition;
    const engine = await openInSteps(options.openPartition, { state, now: Date.now(), owns }, nextTurn);
    this.engine = engine;
    const milliseconds = Math.round(performance.now() - startedAt);
    options.logger.info(
      { partition, keys: state.size, offset: start.topics.ticks.offset, milliseconds },
      "partition restored",
    );
    const input = new InputReader({ ...options, link: reads, engine, start });
    this.input = input;
    return new CommitLoop({ ...options, engine, input, producer });
  }
}
