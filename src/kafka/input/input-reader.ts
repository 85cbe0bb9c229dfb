import type { Partition } from "../../engine/partition.js";
import { SECOND } from "../../market/duration.js";
import type { Link } from "../client/network/link.js";
import type { Position } from "../client/protocol/places.js";
import type { Sources } from "../rekey/sources.js";
import { tradeDecode } from "./decode.js";
import { InputBatch, InputQueue, type OnGap } from "./input-queue.js";
import { earliest, QueueReader } from "./queue-reader.js";

/** How long the word that nothing is waiting holds. After a pause, such as a freeze, there may be a backlog. */
const FRESH_FOR = SECOND;
/** The least time between two caught-up batches, so that an overdue deadline cannot make the loop spin. */
const SHORTEST_WAIT = 20;

/** The topics whose partition n is read by the owner of partition n. All but the first hold commands. */
export const INPUT_ROLES = ["ticks", "commands", "trades"] as const;

type InputRole = (typeof INPUT_ROLES)[number];

/** How far a partition's input has been read. */
export interface InputPosition {
  readonly topics: Readonly<Record<InputRole, Position>>;
  /** Whether the partition has left its ticks to the re-keyer, which sends them with the commands. */
  readonly handedOver: boolean;
}

export function isSame(a: InputPosition, b: InputPosition): boolean {
  return (
    a.handedOver === b.handedOver &&
    INPUT_ROLES.every((role) => a.topics[role].offset === b.topics[role].offset)
  );
}

export interface InputReaderOptions {
  readonly link: Link;
  readonly engine: Pick<Partition, "hasAsset" | "nextDeadline">;
  readonly sources: Sources;
  readonly start: InputPosition;
  readonly onGap: OnGap;
}

/**
 * One partition's ticks and commands, in the order in which they were acknowledged, although they come from
 * different leaders. A command waits for the ticks that its record names, and a tick waits until the commands
 * have been fetched to an end that was asked for after the tick came.
 */
export class InputReader {
  private handedOver: boolean;
  private readonly ticks: InputQueue;
  /** Every topic of commands. Their records are merged by timestamp. */
  private readonly commandQueues: readonly InputQueue[];
  private readonly queues: QueueReader;
  /** The ticks fetched by this time are known to belong to this partition. */
  private placedUpTo: number = 0;
  private rekeyed: { readonly upTo: number; readonly learntAt: number } = { upTo: 0, learntAt: 0 };
  private leavingAt: number | undefined;
  private caughtUpAt: number = 0;
  private inquiring: boolean = false;

  constructor(private readonly options: InputReaderOptions) {
    const { link, sources, start, onGap } = options;
    const { ticks } = start.topics;
    this.handedOver = start.handedOver;
    if (start.handedOver) sources.noteHandOver();
    this.ticks = new InputQueue(ticks, sources.decoderOf(ticks.topic), onGap);
    this.commandQueues = INPUT_ROLES.slice(1).map(
      (role) =>
        new InputQueue(
          start.topics[role],
          role === "trades" ? tradeDecode : sources.commandDecoder,
          onGap,
          true,
        ),
    );
    this.queues = new QueueReader(link, "end");
    for (const { cursor } of this.active) this.queues.reader.add(cursor);
  }

  /** Where a successor must begin, if all that has been read is committed. */
  get position(): InputPosition {
    const positions = [this.ticks, ...this.commandQueues].map(({ position }, i) => [
      INPUT_ROLES[i],
      position,
    ]);
    return { topics: Object.fromEntries(positions), handedOver: this.handedOver };
  }

  /** Whether more ticks are known to be waiting. */
  get backlogged(): boolean {
    return (this.handedOver ? this.commandQueues[0]! : this.ticks).cursor.behind;
  }

  get behind(): boolean {
    return this.queues.reader.behind;
  }

  get trouble(): string | null {
    return this.queues.reader.trouble;
  }

  /** The records that lie beyond `committed`. */
  lagOf(committed: InputPosition): number {
    const lags = this.active.map(({ cursor }) => {
      const { offset } = Object.values(committed.topics).find(({ topic }) => topic === cursor.topic)!;
      return Math.max(0, cursor.highWatermark - offset);
    });
    return lags.reduce((sum, lag) => sum + lag, 0);
  }

  /** Returns as soon as there is anything to process or commit, and in any case after about `wait`. */
  async read(wait: number): Promise<InputBatch> {
    const until = performance.now() + wait;
    const before = this.position;
    const batch = new InputBatch();
    for (let timeout = 0; ; ) {
      await this.queues.reader.read(timeout);
      this.release(batch);
      const now = performance.now();
      const deadline = now + this.options.engine.nextDeadline() - Date.now();
      const due = Math.max(deadline, this.caughtUpAt + SHORTEST_WAIT);
      batch.caughtUp = now >= due && this.isCaughtUp(Math.max(due, now - FRESH_FOR));
      if (batch.caughtUp) this.caughtUpAt = now;
      if (batch.caughtUp || batch.inputs.length > 0 || !isSame(before, this.position) || now >= until)
        return batch;
      timeout = Math.max(1, (now < due ? Math.min(due, until) : until) - now);
    }
  }

  close(): void {
    this.queues.reader.close();
  }

  private get active(): readonly InputQueue[] {
    return this.handedOver ? this.commandQueues : [...this.commandQueues, this.ticks];
  }

  private release(batch: InputBatch): void {
    const { ticks, commandQueues, queues } = this;
    // Ticks that a command names were written before re-keying began, so they are still read here.
    const leaving = !this.handedOver && this.options.sources.rekeyed;
    const mayRelease = !this.handedOver && ticks.full && (leaving || this.arePlaced());
    for (;;) {
      const first = earliest(commandQueues);
      const ticksBefore = first && !this.handedOver ? (first.head!.ticksBefore ?? 0) : 0;
      const empty = commandQueues.filter((queue) => !queue.full);
      const limit = first || leaving ? ticksBefore : Number.POSITIVE_INFINITY;
      const hasTurn = (): boolean => mayRelease && ticks.full && ticks.head!.offset < limit;
      if (hasTurn() && queues.unfetched(empty, ticks.filledAt).length === 0) {
        while (hasTurn()) ticks.release(batch);
      }
      if (first === undefined) break;
      // If the tick partition has been cut, the ticks that the command names may never come.
      const awaitsTicks =
        ticks.position.offset < ticksBefore &&
        (ticks.full || queues.unfetched([ticks], first.filledAt).length > 0);
      if (awaitsTicks || queues.unfetched(empty, first.filledAt).length > 0) return;
      first.release(batch);
    }
    if (leaving) this.handOver();
  }

  /** Stops reading ticks, once no command is left that might name some. */
  private handOver(): void {
    this.leavingAt ??= performance.now();
    if (this.queues.unfetched(this.commandQueues, this.leavingAt).length > 0) return;
    this.handedOver = true;
    this.queues.reader.remove(this.ticks.cursor);
  }

  /** A tick of an unknown asset may be one that added partitions have moved here, away from its state. */
  private arePlaced(): boolean {
    const { engine, sources } = this.options;
    const { inputs, filledAt } = this.ticks;
    if (this.placedUpTo >= filledAt) return true;
    if (this.inquiring) return false;
    if (inputs.every((input) => input.op !== undefined || engine.hasAsset(input.asset))) {
      this.placedUpTo = filledAt;
      return true;
    }
    this.inquire(async () => {
      await sources.checkWidth();
      this.placedUpTo = filledAt;
    });
    return false;
  }

  /** Whether every input that was acknowledged before `time` has been released. */
  private isCaughtUp(time: number): boolean {
    if (!this.handedOver && this.options.sources.rekeyed) return false;
    if (this.handedOver && this.rekeyed.upTo < time) {
      this.inquire(async () => {
        const upTo = await this.options.sources.untilRekeyed();
        this.rekeyed = { upTo, learntAt: performance.now() };
      });
      return false;
    }
    const { active } = this;
    const unfetched = this.queues.unfetched(active, Math.max(time, this.rekeyed.learntAt));
    return unfetched.length === 0 && !this.behind && active.every((queue) => !queue.full);
  }

  /** Asks in the background, so that what is already processed can be committed meanwhile. */
  private inquire(question: () => Promise<void>): void {
    if (this.inquiring) return;
    this.inquiring = true;
    const answered = (): void => {
      this.inquiring = false;
      this.queues.reader.wake();
    };
    question().then(answered, () => setTimeout(answered, SECOND).unref());
  }
}
