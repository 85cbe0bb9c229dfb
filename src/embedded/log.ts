import { setImmediate as nextTurn } from "node:timers/promises";
import { Subject } from "rxjs";
import type { Delivery, Log, LogHealth, Published } from "../engine/log.js";
import {
  type Input,
  type OpenPartition,
  type Outcome,
  openInSteps,
  type Partition,
  type Rejection,
} from "../engine/partition.js";
import { messageOf } from "../input-error.js";
import { HOUR, MINUTE, SECOND } from "../market/duration.js";
import { AppendQueue } from "./append-queue.js";
import { EmbeddedFollowing } from "./following.js";
import { Retention } from "./retention.js";
import { RetryKeys } from "./retry-keys.js";
import { Store, type Write } from "./store.js";

/** A batch that takes longer counts as stuck. This is generous because a batch may wait for many re-fits. */
const STALL_MS = 5 * MINUTE;
/** Quiet assets whose deadlines lie this close together share one commit. */
const SHORTEST_SLEEP_MS = 10;
const SLOW_ANSWER_MS = SECOND;
const LONGEST_GRACE_MS = 10 * SECOND;

export interface EmbeddedLogOptions {
  readonly folder: string;
  readonly openPartition: OpenPartition;
  /** How many inputs may wait before `append` refuses with a `QueueFullError`. */
  readonly capacity: number;
}

/** One process and one partition. There is no input log: an append is answered once its effects are stored. */
export class EmbeddedLog implements Log {
  readonly deliveries: Subject<Delivery> = new Subject();
  readonly commits: Subject<Outcome> = new Subject();
  readonly following: EmbeddedFollowing = new EmbeddedFollowing();

  private readonly queue: AppendQueue;
  private readonly retention: Retention = new Retention();
  private readonly retryKeys: RetryKeys = new RetryKeys();
  private opened: { readonly store: Store; partition: Partition } | undefined;
  /** Why appends are refused; null while they are taken. */
  private refusal: string | null = "restoring";
  private failed: boolean = false;
  private isCopy: boolean = false;
  /** Work that must be done between two commits. */
  private readonly interludes: (() => Promise<void>)[] = [];
  private starting: Promise<void> | undefined;
  private working: Promise<void> | undefined;
  private stopping: Promise<void> | undefined;
  private progressAt: number = 0;
  /** Until this time, no bar is closed for lack of ticks. */
  private graceUntil: number = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly options: EmbeddedLogOptions) {
    this.queue = new AppendQueue(options.capacity, this.retryKeys);
  }

  start(): Promise<void> {
    this.starting ??= this.restore();
    return this.starting;
  }

  async append(inputs: readonly Input[], retryKey?: string): Promise<readonly Rejection[]> {
    // If the first attempt is still queued, wait for it, to learn how many of its inputs were committed.
    while (this.queue.pendingUnder(retryKey)) await this.queue.pendingUnder(retryKey);
    if (this.refusal !== null) throw new Error(`the log takes no input: ${this.refusal}`);
    const committed = this.queue.add(inputs, retryKey);
    this.wake();
    return committed;
  }

  recentRejections(): readonly Rejection[] {
    return this.retention.rejections;
  }

  health(): LogHealth {
    const stalled = this.working !== undefined && performance.now() - this.progressAt > STALL_MS;
    return {
      ready: this.refusal === null,
      alive: !stalled && !this.failed,
      detail: this.refusal ?? (stalled ? "a commit is stuck" : "running"),
      lag: new Map([[0, this.queue.length]]),
      isCopy: this.isCopy,
    };
  }

  ownAssets(): string[] {
    return [...(this.opened?.partition.assetNames() ?? [])];
  }

  /** If the state does not suit the new settings, it rejects and the old engine carries on. */
  reopen(openPartition: OpenPartition): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.refusal !== null) throw new Error(`the log is ${this.refusal}`);
      this.interludes.push(() => this.replacePartition(openPartition).then(resolve, reject));
      this.wake();
    });
  }

  stop(last?: () => Promise<void>): Promise<void> {
    this.stopping ??= this.drainAndClose(last);
    return this.stopping;
  }

  private async restore(): Promise<void> {
    const store = await Store.open(this.options.folder);
    try {
      const stored = await store.read();
      const origin = { state: stored.state, now: Date.now() };
      const partition = await openInSteps(this.options.openPartition, origin, nextTurn);
      this.isCopy = store.wasCopied(stored);
      this.retryKeys.restore(stored.retries);
      for (const published of this.retention.restore(stored)) {
        this.deliveries.next({ published, retained: true });
        await nextTurn();
      }
      this.following.open(store, stored.notes, this.retention.serial);
      this.opened = { store, partition };
    } catch (error) {
      await store.close();
      throw error;
    }
    this.refusal = null;
    // The engine may have events to publish before any input, such as after a change of settings.
    this.wake();
    await this.working;
  }

  private async replacePartition(openPartition: OpenPartition): Promise<void> {
    const opened = this.opened!;
    const { state } = await opened.store.read();
    const partition = await openInSteps(openPartition, { state, now: Date.now() }, nextTurn);
    opened.partition.close();
    opened.partition = partition;
  }

  private async drainAndClose(last?: () => Promise<void>): Promise<void> {
    await this.starting?.catch(() => undefined);
    this.refusal ??= "stopping";
    clearTimeout(this.timer);
    await this.working;
    await last?.();
    this.following.close();
    this.opened?.partition.close();
    await this.opened?.store.close();
    this.deliveries.complete();
    this.commits.complete();
  }

  private wake(): void {
    clearTimeout(this.timer);
    this.working ??= this.work();
  }

  private async work(): Promise<void> {
    const opened = this.opened!;
    try {
      do {
        this.progressAt = performance.now();
        // Lets sockets be served between commits, and lets appends gather.
        await nextTurn();
        await this.interludes.shift()?.();
        await this.commitNext(opened.store, opened.partition);
      } while (this.queue.length + this.interludes.length > 0);
      this.sleepUntil(opened.partition.nextDeadline());
    } catch (error) {
      // The engine is now ahead of the store, so nothing more may be committed from it.
      this.failed = true;
      this.refusal = messageOf(error);
      this.queue.failAll(error);
      this.deliveries.error(error);
    }
    this.working = undefined;
  }

  private async commitNext(store: Store, partition: Partition): Promise<void> {
    const { inputs, receivedAt, progress, acknowledge } = this.queue.nextGroup();
    const now = Date.now();
    const caughtUp = inputs.length === this.queue.length && now >= this.graceUntil;
    const outcome = await partition.process({ inputs, now, caughtUp });
    const published = outcome.publications.map(
      ({ event, snapshot }): Published => ({ event, snapshot, json: JSON.stringify(event) }),
    );
    const writes = partition.takeChanges().map(({ key, value }): Write => ({ section: "state", key, value }));
    this.retention.keepEvents(published, writes);
    this.retention.keepRejections(outcome.rejections, writes);
    this.retryKeys.keep(progress, writes);
    store.commit(writes);

    const { replies } = outcome;
    if (published.length + replies.length > 0)
      this.deliveries.next({ published, replies, retained: false, receivedAt });
    this.commits.next(outcome);
    if (published.length > 0) await this.following.tell(published, this.retention.serial);
    acknowledge(outcome.rejections);
    if (receivedAt !== undefined) this.allowForWait(Date.now() - receivedAt);
  }

  /**
   * After a slow answer, say during a fit, the sender may have ticks that it could not send yet. Give it a
   * grace period before bars are closed for lack of ticks.
   */
  private allowForWait(waited: number): void {
    if (waited < SLOW_ANSWER_MS) return;
    this.graceUntil = Math.max(this.graceUntil, Date.now() + Math.min(waited, LONGEST_GRACE_MS));
  }

  private sleepUntil(deadline: number): void {
    if (this.refusal !== null || deadline === Infinity) return;
    const wait = Math.max(deadline, this.graceUntil) - Date.now();
    this.timer = setTimeout(() => this.wake(), Math.min(Math.max(wait, SHORTEST_SLEEP_MS), HOUR));
  }
}
