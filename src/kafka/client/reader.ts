import { SECOND } from "../../market/duration.js";
import type { Subscriber } from "./network/fetcher.js";
import type { Link } from "./network/link.js";
import { type RecordSink, readBatches } from "./protocol/batch-reader.js";
import type { Position } from "./protocol/places.js";
import type { Fetched } from "./protocol/record-requests.js";

/** A read returns as soon as there are records, so this only sets how often an idle reader looks up. */
export const LONGEST_WAIT = 3 * SECOND;

export interface CursorSink extends RecordSink {
  /** The partition no longer has what was at offset `from`, and reading goes on at `to`. */
  outOfRange(from: number, to: number): void;
  /** While true, nothing is fetched. */
  readonly full?: boolean;
}

/** The next offset to read in a partition, and what the last fetch showed of the backlog. */
export class Cursor implements Subscriber {
  readonly topic: string;
  readonly partition: number;
  offset: number;
  epoch: number | undefined;
  highWatermark: number;
  /** Whether committed records were left to read when the leader last answered. */
  behind: boolean = true;
  wanted: boolean = false;
  /** Why fetches are failing; null while they are not. */
  trouble: string | null = null;
  troubledAt: number = 0;
  /** Tells the reader that there is something to take, or trouble to report. */
  notify: () => void = () => {};
  private fetched: Fetched | undefined;
  private movedTo: number | undefined;
  private paused: boolean = false;

  constructor(
    start: Position,
    private readonly sink: CursorSink,
  ) {
    ({ topic: this.topic, partition: this.partition, offset: this.offset, epoch: this.epoch } = start);
    this.highWatermark = start.offset;
  }

  get hasNews(): boolean {
    return !this.sink.full && (this.fetched !== undefined || this.movedTo !== undefined);
  }

  /** Asks for more. `early` fetches ahead of a sink that is still full, to keep a backlog moving. */
  request(early: boolean = false): void {
    this.wanted ||=
      !this.paused && this.fetched === undefined && this.movedTo === undefined && (early || !this.sink.full);
  }

  receive(fetched: Fetched): void {
    this.highWatermark = fetched.highWatermark;
    this.behind = this.offset < fetched.stableOffset;
    if (fetched.data.length === 0) return;
    [this.fetched, this.wanted] = [fetched, false];
    this.notify();
  }

  moveTo(to: number): void {
    [this.movedTo, this.wanted] = [to, false];
    this.notify();
  }

  setTrouble(reason: string | null): void {
    if (this.trouble === null) this.troubledAt = performance.now();
    this.trouble = reason;
    if (reason !== null) this.notify();
  }

  /** Passes what has arrived to the sink. */
  take(): void {
    const { fetched, movedTo } = this;
    [this.fetched, this.movedTo] = [undefined, undefined];
    if (movedTo !== undefined) {
      this.sink.outOfRange(this.offset, movedTo);
      [this.offset, this.epoch, this.behind] = [movedTo, undefined, true];
    }
    if (fetched === undefined) return;
    const {
      offset,
      epoch = this.epoch,
      pause,
    } = readBatches(fetched.data, this.offset, fetched.aborted, this.sink);
    [this.offset, this.epoch, this.behind] = [offset, epoch, offset < fetched.stableOffset];
    this.paused = pause !== undefined;
    void pause?.then(() => {
      this.paused = false;
      this.notify();
    });
    if (this.behind) this.request(true);
  }
}

/** Reads committed records of chosen partitions, with no group. One that cannot be read holds up no other. */
export class Reader {
  private readonly cursors: Cursor[] = [];
  private resume: (() => void) | undefined;
  private readonly onClosed: () => void = () => this.close();

  /** It is closed with `link`, if not before. */
  constructor(
    private readonly link: Link,
    cursors: readonly Cursor[],
  ) {
    link.closed.throwIfAborted();
    link.closed.addEventListener("abort", this.onClosed);
    for (const cursor of cursors) this.add(cursor);
  }

  get behind(): boolean {
    return this.cursors.some((cursor) => cursor.behind);
  }

  /** Why some partition cannot be read; null if all can. */
  get trouble(): string | null {
    return this.cursors.find((cursor) => cursor.trouble !== null)?.trouble ?? null;
  }

  add(cursor: Cursor): void {
    const { cluster } = this.link;
    cursor.notify = () => {
      if (cursor.trouble !== null) cluster.listener?.trouble(cluster.unreachable ?? cursor.trouble);
      this.wake();
    };
    this.cursors.push(cursor);
    cluster.fetcher.add(cursor);
  }

  remove(cursor: Cursor): void {
    this.cursors.splice(this.cursors.indexOf(cursor), 1);
    this.link.cluster.fetcher.remove(cursor);
  }

  /** Waits up to `wait` for records, and passes them to the sinks. It may return sooner with none. */
  async read(wait: number): Promise<void> {
    const { closed, cluster } = this.link;
    closed.throwIfAborted();
    for (const cursor of this.cursors) cursor.request();
    cluster.fetcher.schedule();
    if (!this.cursors.some((cursor) => cursor.hasNews)) {
      const timer = setTimeout(() => this.wake(), Math.min(wait, LONGEST_WAIT));
      await new Promise<void>((resolve) => {
        this.resume = resolve;
      });
      clearTimeout(timer);
      closed.throwIfAborted();
    }
    for (const cursor of this.cursors) if (cursor.hasNews) cursor.take();
    cluster.fetcher.schedule();
  }

  /** Ends the wait of a read in progress. */
  wake(): void {
    this.resume?.();
  }

  close(): void {
    this.link.closed.removeEventListener("abort", this.onClosed);
    for (const cursor of this.cursors) this.link.cluster.fetcher.remove(cursor);
    this.wake();
  }
}
