import { setTimeout as sleep } from "node:timers/promises";
import type { Outcome, Partition } from "../../engine/partition.js";
import { SECOND } from "../../market/duration.js";
import { PendingRecords } from "../client/pending-records.js";
import type { Producer } from "../client/producer.js";
import type { Topics } from "../client/topics.js";
import type { Router } from "../router.js";
import type { InputBatch, InputReader } from "./input-reader.js";
import { type CommitMarker, encodeCommitMarker } from "./restore.js";

/** How long a commit may be put off if it holds no events, or if the reader is working through a backlog. */
const LAZY_COMMIT = SECOND;
const LARGEST_TRANSACTION = 4 * 1024 * 1024;
/** The least a read waits, so that an overdue engine deadline cannot make the loop spin. */
const SHORTEST_WAIT = 20;
const READS_AN_INTERVAL = 4;

type Offsets = Pick<CommitMarker, "ticks" | "commands">;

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
  private pending: PendingRecords = new PendingRecords();
  private outcomes: Outcome[] = [];
  private committed: Offsets;
  private commits: number = 0;
  private committedAt: number = Number.NEGATIVE_INFINITY;
  private changedAt: number = Number.POSITIVE_INFINITY;

  constructor(private readonly options: CommitLoopOptions) {
    this.committed = this.offsets();
  }

  get lag(): number {
    const { ticks, commands } = this.options.input;
    return Math.max(
      0,
      ticks.highWatermark - this.committed.ticks + commands.highWatermark - this.committed.commands,
    );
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
    const { input, engine, commitInterval } = this.options;
    let processed = this.offsets();
    while (!stop.aborted) {
      const wait = Math.min(engine.nextDeadline() - Date.now(), this.commitDue() - performance.now());
      const read = await input.read(Math.max(wait, SHORTEST_WAIT)).catch((error: unknown) => {
        if (!stop.aborted) throw error;
      });
      if (read === undefined) break;
      const readAt = performance.now();
      await this.process(read);
      const { ticks, commands } = processed;
      processed = this.offsets();
      if (processed.ticks !== ticks || processed.commands !== commands) this.noteChange();

      // Pause between reads, because one fetch for each record would cost more than processing it.
      const nextRead = input.reader.behind ? readAt : readAt + commitInterval / READS_AN_INTERVAL;
      const due = this.commitDue();
      if (due <= Math.max(nextRead, performance.now())) {
        await sleepUntil(due);
        await this.commit(processed);
      }
      await sleepUntil(nextRead);
    }
    if (this.changedAt < Number.POSITIVE_INFINITY) await this.commit(processed);
  }

  private async process({ inputs, originOf }: InputBatch): Promise<void> {
    const { engine, input, router, partition } = this.options;
    const now = Date.now();
    if (inputs.length === 0 && now < engine.nextDeadline()) return;
    this.busySince = performance.now();
    const outcome = await engine.process({ inputs, now, caughtUp: input.reader.caughtUp });
    this.busySince = undefined;
    for (const publication of outcome.publications)
      router.publication(this.pending, publication, partition, now);
    for (const command of outcome.forwarded) router.command(this.pending, command);
    for (const rejection of outcome.rejections) {
      router.rejection(this.pending, rejection, rejection.index === null ? null : originOf(rejection.index));
    }
    this.outcomes.push(outcome);
    this.noteChange();
  }

  private commitDue(): number {
    const { commitInterval, input } = this.options;
    const { bytes } = this.pending;
    if (bytes > LARGEST_TRANSACTION) return 0;
    const soonest = this.committedAt + commitInterval;
    return bytes > 0 && !input.ticks.behind ? soonest : Math.max(soonest, this.changedAt + LAZY_COMMIT);
  }

  private async commit(offsets: Offsets): Promise<void> {
    const { engine, producer, topics, partition, groupId, onCommit } = this.options;
    const { pending, outcomes } = this;
    [this.pending, this.outcomes, this.changedAt] = [new PendingRecords(), [], Number.POSITIVE_INFINITY];
    for (const change of engine.takeChanges()) pending.add(topics.state.name, partition, change);
    const moved = offsets.ticks !== this.committed.ticks || offsets.commands !== this.committed.commands;
    if (moved || pending.partitions.length > 0) {
      this.committedAt = performance.now();
      const commit = `${producer.identity.producerId}.${producer.identity.producerEpoch}.${++this.commits}`;
      const { name: tickTopic, partitions } = topics.ticks;
      pending.add(
        topics.state.name,
        partition,
        encodeCommitMarker({ commit, tickTopic, partitions, ...offsets }),
      );
      const positions = [
        { topic: tickTopic, partition, offset: offsets.ticks },
        { topic: topics.commands.name, partition, offset: offsets.commands },
      ];
      this.unconfirmed = { commit, outcomes };
      await producer.commit(pending, { groupId, positions });
      this.unconfirmed = undefined;
      this.committed = offsets;
    }
    for (const outcome of outcomes) onCommit(outcome);
  }

  private noteChange(): void {
    this.changedAt = Math.min(this.changedAt, performance.now());
  }

  private offsets(): Offsets {
    const { ticks, commands } = this.options.input;
    return { ticks: ticks.offset, commands: commands.offset };
  }
}

async function sleepUntil(time: number): Promise<void> {
  const wait = time - performance.now();
  if (wait >= 1) await sleep(wait);
}
