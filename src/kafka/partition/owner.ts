import { setImmediate as nextTurn } from "node:timers/promises";
import type { Logger } from "pino";
import { type OpenPartition, openInSteps, type Partition } from "../../engine/partition.js";
import { InputError, messageOf } from "../../input-error.js";
import { MINUTE, SECOND } from "../../market/duration.js";
import { Link, type LinkOptions } from "../client/network/link.js";
import { groupOffset } from "../client/offsets.js";
import { Producer } from "../client/producer.js";
import type { Position } from "../client/protocol/requests.js";
import { CommitLoop, type CommitLoopOptions, type UnconfirmedCommit } from "./commit-loop.js";
import { InputReader, type InputReaderOptions } from "./input-reader.js";
import { restore } from "./restore.js";

/** How long a stopping owner may take to commit. The next owner processes again whatever is left. */
const DRAIN_LIMIT = 5 * SECOND;
/** A batch that takes longer counts as stuck. This is generous because a batch may wait for many re-fits. */
const STALL_LIMIT = 10 * MINUTE;

export interface OwnerOptions
  extends Omit<CommitLoopOptions, "engine" | "input" | "producer">,
    Pick<InputReaderOptions, "decoder" | "onGap"> {
  readonly linkOptions: LinkOptions;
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
  private failure: string | undefined;

  constructor(private readonly options: OwnerOptions) {
    this.reads = new Link(options.linkOptions);
    this.writes = new Link(options.linkOptions);
    this.finished = this.work();
  }

  /** Why the partition is not being processed; null while it is. */
  get trouble(): string | null {
    const idle = this.loop ? null : `partition ${this.options.partition} ${this.failure ?? "is restoring"}`;
    return this.reads.trouble ?? this.writes.trouble ?? idle;
  }

  get stalled(): boolean {
    return performance.now() - (this.loop?.busySince ?? Number.POSITIVE_INFINITY) > STALL_LIMIT;
  }

  /** Commits what has been processed, unless that takes longer than `DRAIN_LIMIT`. */
  async stop(): Promise<void> {
    const limit = this.trouble === null ? DRAIN_LIMIT : 0;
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
        this.failure = `is starting again: ${messageOf(error)}`;
        logger.warn({ partition }, `partition ${partition} ${this.failure}`);
      } finally {
        this.unconfirmed ??= this.loop?.unconfirmed;
        this.engine?.close();
        this.loop = this.engine = undefined;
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
    const producer = await Producer.open(this.writes, `${topics.state.name}-${partition}`);
    const { state, marker } = await restore(reads, producer, topics, partition);
    const { unconfirmed } = this;
    this.unconfirmed = undefined;
    if (unconfirmed && unconfirmed.commit === marker?.commit)
      for (const outcome of unconfirmed.outcomes) options.onCommit(outcome);

    const startOf = async (role: "ticks" | "commands"): Promise<Position> => {
      const place = { topic: topics[role].name, partition };
      return { ...place, offset: marker?.[role] ?? (await groupOffset(reads, groupId, place)) };
    };
    const [ticks, commands] = [await startOf("ticks"), await startOf("commands")];
    const owns = (name: string): boolean => topics.ticks.partitionOf(name) === partition;
    const engine = await openInSteps(options.openPartition, { state, now: Date.now(), owns }, nextTurn);
    this.engine = engine;
    const milliseconds = Math.round(performance.now() - startedAt);
    options.logger.info(
      { partition, keys: state.size, offset: ticks.offset, milliseconds },
      "partition restored",
    );
    const input = new InputReader({ ...options, link: reads, ticks, commands });
    return new CommitLoop({ ...options, engine, input, producer });
  }
}
