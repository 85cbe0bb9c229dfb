import type { Input } from "../../engine/partition.js";
import type { RecordView } from "../client/protocol/batch-reader.js";
import type { Position } from "../client/protocol/places.js";
import { Cursor, type CursorSink } from "../client/reader.js";
import { originHeader, readOrigin, readTicksBefore } from "../records.js";

/** Appends what a record holds. A promise means that it cannot be decoded until the promise resolves. */
export type Decode = (record: RecordView, into: Input[]) => Promise<unknown> | undefined;

/** The partition no longer has what was at `lost`, and reading goes on at `resumedAt`. */
export type OnGap = (lost: Position, resumedAt: number) => void;

/** One record, and where its inputs end in the queue. */
export interface Entry {
  readonly offset: number;
  readonly inputsEnd: number;
  /** The record's timestamp, made to rise within the queue and never to lie in the future. */
  readonly time: number;
  /** For a command that a client waits for: the offset below which its partition's ticks come first. */
  readonly ticksBefore: number | undefined;
  /** For a re-keyed tick: where it was first read. */
  readonly origin: Buffer | undefined;
}

/** Inputs in the order in which they are to be applied. */
export class InputBatch {
  readonly inputs: Input[] = [];
  /** Whether a client is waiting for this batch to be committed. */
  urgent: boolean = false;
  /** Whether nothing more is waiting, so that the bars of quiet assets may close. */
  caughtUp: boolean = false;
  private readonly entries: Entry[] = [];
  private readonly cursors: Cursor[] = [];

  add(input: Input, entry: Entry, cursor: Cursor): void {
    this.inputs.push(input);
    this.entries.push(entry);
    this.cursors.push(cursor);
  }

  originOf(index: number): Position {
    const { offset, origin } = this.entries[index]!;
    const { topic, partition } = this.cursors[index]!;
    return origin ? readOrigin(origin) : { topic, partition, offset };
  }
}

/**
 * One fetch of one partition, decoded and waiting for its turn. Times named `…At` are on the clock of
 * `performance.now()`.
 */
export class InputQueue implements CursorSink {
  readonly cursor: Cursor;
  inputs: Input[] = [];
  /** Everything in the queue had been written by this time. */
  filledAt: number = 0;
  private entries: Entry[] = [];
  private next: number = 0;
  private filledOnWall: number = 0;
  private reachedAt: number = 0;
  /** An end of the partition that the cursor has yet to reach. */
  private end: { readonly offset: number; readonly askedAt: number } | undefined;

  /** Only the topic of commands has headers of Tailwatch's to look for. */
  constructor(
    start: Position,
    private readonly decode: Decode,
    private readonly onGap: OnGap,
    private readonly holdsCommands: boolean = false,
  ) {
    this.cursor = new Cursor(start, this);
  }

  get head(): Entry | undefined {
    return this.entries[this.next];
  }

  get full(): boolean {
    return this.head !== undefined;
  }

  /** Where a successor must begin, if what has been released is committed. */
  get position(): Position {
    const { topic, partition, offset, epoch } = this.cursor;
    return { topic, partition, offset: this.head?.offset ?? offset, epoch };
  }

  /** Every record that was acknowledged before this time has been fetched. */
  get fetchedUpTo(): number {
    if (this.end && this.cursor.offset >= this.end.offset)
      [this.reachedAt, this.end] = [this.end.askedAt, undefined];
    return this.reachedAt;
  }

  /** When the end that is yet to be reached was asked for. */
  get chasingSince(): number | undefined {
    return this.end && this.cursor.offset < this.end.offset ? this.end.askedAt : undefined;
  }

  /** An earlier end is kept as the goal, unless the partition has since been cut below it. */
  noteEnd(offset: number, askedAt: number): void {
    void this.fetchedUpTo;
    if (this.end === undefined || offset <= this.end.offset) this.end = { offset, askedAt };
  }

  /** Moves the first record's inputs to `batch`. */
  release(batch: InputBatch): void {
    const entry = this.head!;
    const start = this.next === 0 ? 0 : this.entries[this.next - 1]!.inputsEnd;
    for (let i = start; i < entry.inputsEnd; i++) batch.add(this.inputs[i]!, entry, this.cursor);
    batch.urgent ||= entry.ticksBefore !== undefined;
    if (++this.next === this.entries.length) [this.inputs, this.entries, this.next] = [[], [], 0];
  }

  record(record: RecordView): Promise<unknown> | undefined {
    const pause = this.decode(record, this.inputs);
    if (pause === undefined) this.addEntry(record.offset, record);
    return pause;
  }

  unreadable(offset: number, reason: string): void {
    const detail = `a batch of records cannot be read: ${reason}`;
    this.inputs.push({ op: "unreadable", reason: "malformed", detail, message: "", asset: null });
    this.addEntry(offset);
  }

  outOfRange(offset: number, resumedAt: number): void {
    // A negative offset asks for the start of the partition.
    if (offset >= 0)
      this.onGap({ topic: this.cursor.topic, partition: this.cursor.partition, offset }, resumedAt);
  }

  private addEntry(offset: number, record?: RecordView): void {
    const last = this.entries.at(-1);
    if (last === undefined) [this.filledAt, this.filledOnWall] = [performance.now(), Date.now()];
    const time = Math.max(last?.time ?? 0, Math.min(record?.timestamp ?? 0, this.filledOnWall));
    const marked = this.holdsCommands ? record : undefined;
    const [ticksBefore, origin] = [marked && readTicksBefore(marked), marked && originHeader(marked)];
    this.entries.push({ offset, inputsEnd: this.inputs.length, time, ticksBefore, origin });
  }
}
