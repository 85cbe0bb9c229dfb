import { setTimeout as sleep } from "node:timers/promises";
import type { Outcome, Partition } from "../../engine/partition.js";
import { SECOND } from "../../market/duration.js";
import { PendingRecords } from "../client/pending-records.js";
import type { Producer } from "../client/producer.js";
import type { Topics } from "../client/topics.js";
import type { InputBatch } from "../input/input-queue.js";
import { type InputPosition, type InputReader, isSame } from "../input/input-reader.js";
import { encodeHandOver, REKEY_PARTITION } from "../rekey/rekey-state.js";
import type { Router } from "../router.js";
import { encodeCommitMarker } from "./restore.js";

/** How long a commit may be put off if it holds no events, or if the reader is working through a backlog. */
const LAZY_COMMIT = SECOND;
export const LARGEST_TRANSACTION = 4 * 1024 * 1024;
const READS_AN_INTERVAL = 4;

export interface CommitLoopOptions {
  readonly partition: number;
  readonly engine: Partition;
  readonly input: InputReader;
  readonly producer: Producer;
  readonly topics: Topics;
  readonly router: Router;
  readonly groupId: string;
  readonly commitInterval: number;
  readonly onCommit: (outcome: Outcome) => void;
}

/** A transaction that got no answer. The next restore shows whether it was committed. */
export interface UnconfirmedCommit {
  readonly commit: string;
  readonly outcomes: readonly Outcome[];
}

/** Reads, processes and commits one partition, from a restore until a stop or the first failure. */
export class CommitLoop {
  unconfirmed: UnconfirmedCommit | undefined;
  /** When the engine began its current batch; undefined while it is idle. */
  busySince: number | undefined;
  commits: number = 0;
  private pending: PendingRecords = new PendingRecords();
  private outcomes: Outcome[] = [];
  private committed: InputPosition;
  private urgent: boolean = false;
  private committedAt: number = Number.NEGATIVE_INFINITY;
  private changedAt: number = Number.POSITIVE_INFINITY;

  constructor(private readonly options: CommitLoopOptions) {
    this.committed = options.input.position;
  }

  get lag(): number {
    return this.options.input.lagOf(this.committed);
  }

  get trouble(): string | null {
    return this.options.input.trouble;
  }

  hasAsset(asset: string): boolean {
    return this.options.engine.hasAsset(asset);
  }

  assetNames(): Iterable<string> {
    return this.options.engine.assetNames();
  }

  /**
   * Runs until `stop` aborts, then commits what was processed. The caller must also cancel any read in
   * progress.
   */
  async run(stop: AbortSignal): Promise<void> {
    const { input, commitInterval } = this.options;
    let processed = input.position;
    while (!stop.aborted) {
      const read = await input.read(this.commitDue() - performance.now()).catch((error: unknown) => {
        if (!stop.aborted) throw error;
      });
      if (read === undefined) break;
      const readAt = performance.now();
      await this.process(read);
      if (!isSame(processed, input.position)) this.noteChange();
      processed = input.position;

      // Pause between reads, because one fetch for each record would cost more than processing it.
      const nextRead = input.behind ? readAt : readAt + commitInterval / READS_AN_INTERVAL;
      const due = this.commitDue();
      if (due <= Math.max(nextRead, performance.now())) {
        await sleepUntil(due);
        await this.commit(processed);
      }
      await sleepUntil(nextRead);
    }
    if (this.changedAt < Number.POSITIVE_INFINITY) await this.commit(processed);
  }

  private async process(batch: InputBatch): Promise<void> {
    const { inputs, caughtUp } = batch;
    const { engine, router, partition } = this.options;
    const now = Date.now();
    this.urgent ||= batch.urgent;
    if (inputs.length === 0 && !caughtUp) return;
    this.busySince = performance.now();
    const outcome = await engine.process({ inputs, now, caughtUp });
    this.busySince = undefined;
    for (const publication of outcome.publications)
      router.publication(this.pending, publication, partition, now);
    for (const reply of outcome.replies) router.reply(this.pending, reply, partition);
    for (const command of outcome.forwarded) router.command(this.pending, command);
    for (const rejection of outcome.rejections) {
      router.rejection(
        this.pending,
        rejection,
        rejection.index === null ? null : batch.originOf(rejection.index),
      );
    }
    this.outcomes.push(outcome);
    this.noteChange();
  }

  private commitDue(): number {
    const { commitInterval, input } = this.options;
    const { bytes } = this.pending;
    if (bytes > LARGEST_TRANSACTION) return 0;
    const soonest = this.committedAt + commitInterval;
    return this.urgent || (bytes > 0 && !input.backlogged)
      ? soonest
      : Math.max(soonest, this.changedAt + LAZY_COMMIT);
  }

  private async commit(position: InputPosition): Promise<void> {
    const { engine, producer, topics, partition, groupId, onCommit } = this.options;
    const { pending, outcomes } = this;
    [this.pending, this.outcomes, this.changedAt] = [new PendingRecords(), [], Number.POSITIVE_INFINITY];
    for (const change of engine.takeChanges()) pending.add(topics.state.name, partition, change);
    this.urgent = false;
    if (position.handedOver && !this.committed.handedOver) {
      const strays = [...engine.assetNames()].filter(
        (asset) => topics.state.partitionOf(asset) !== partition,
      );
      pending.add(topics.state.name, REKEY_PARTITION, encodeHandOver(position.topics.ticks, strays));
    }
    if (!isSame(position, this.committed) || pending.partitions.length > 0) {
      this.committedAt = performance.now();
      const commit = `${producer.identity.producerId}.${producer.identity.producerEpoch}.${++this.commits}`;
      pending.add(topics.state.name, partition, encodeCommitMarker(commit, topics, position));
      const positions = Object.values(position.topics).filter(
        (each) => !position.handedOver || each !== position.topics.ticks,
      );
      this.unconfirmed = { commit, outcomes };
      await producer.commit(pending, { groupId, positions });
      this.unconfirmed = undefined;
      this.committed = position;
    }
    for (const outcome of outcomes) onCommit(outcome);
  }

  private noteChange(): void {
    this.changedAt = Math.min(this.changedAt, performance.now());
  }
}

async function sleepUntil(time: number): Promise<void> {
  const wait = time - performance.now();
  if (wait >= 1) await sleep(wait);
}
