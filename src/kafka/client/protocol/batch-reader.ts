import { messageOf } from "../../../input-error.js";
import { crc32c } from "../../../numerics/crc32c.js";
import { ATTRIBUTE, BATCH, MAGIC } from "./batch-layout.js";
import { decompress } from "./codecs.js";

const ABORT_MARKER = 0;

export interface AbortedTransaction {
  readonly producerId: bigint;
  readonly firstOffset: number;
}

export interface RecordSink {
  /**
   * `record` is reused, so take what is needed before returning. A promise means "not yet": reading stops
   * before this record, and offers it again once the promise has resolved.
   */
  record(record: RecordView): unknown;
  /** A whole batch that could not be decoded. */
  unreadable(offset: number, reason: string): void;
}

/** How far a fetch was read. */
export interface Progress {
  /** The offset to fetch next. */
  offset: number;
  /** The leader epoch of the last batch; undefined if there was none. */
  epoch?: number;
  /** What the sink is waiting for, if it stopped the reading. */
  pause?: Promise<unknown>;
}

/** Steps through the records of one batch, decoding only what is asked for. */
export class RecordView {
  offset: number;
  timestamp: number | undefined;
  valueStart: number = 0;
  private at: number = 0;
  private recordEnd: number = 0;
  private fieldsStart: number = 0;
  private keyStart: number = 0;
  private keyLength: number = 0;
  private valueLength: number = 0;
  private readonly baseOffset: number;
  private readonly baseTimestamp: number;
  private readonly stampedByBroker: boolean;

  constructor(
    batch: Buffer,
    readonly data: Buffer,
  ) {
    this.baseOffset = readInt64(batch, BATCH.baseOffset);
    this.offset = this.baseOffset;
    this.stampedByBroker = (batch.readInt16BE(BATCH.attributes) & ATTRIBUTE.appendTime) !== 0;
    this.baseTimestamp = readInt64(batch, this.stampedByBroker ? BATCH.maxTimestamp : BATCH.baseTimestamp);
  }

  get key(): string | undefined {
    if (this.keyLength < 0) return undefined;
    return this.data.toString("utf8", this.keyStart, this.keyStart + this.keyLength);
  }

  get valueEnd(): number {
    return this.valueStart + Math.max(this.valueLength, 0);
  }

  /** The value as text; empty for a tombstone. */
  text(): string {
    return this.data.toString("utf8", this.valueStart, this.valueEnd);
  }

  /** The value, or null for a tombstone. It is not a copy, so holding it keeps the whole fetch in memory. */
  bytes(): Buffer | null {
    return this.valueLength < 0
      ? null
      : this.data.subarray(this.valueStart, this.valueStart + this.valueLength);
  }

  header(name: Buffer): Buffer | undefined {
    const length = this.seekHeader(name);
    return length < 0 ? undefined : this.data.subarray(this.at, this.at + length);
  }

  hasHeader(name: Buffer): boolean {
    return this.seekHeader(name) >= 0;
  }

  /** The bytes of the key, the value and the headers, as they were encoded. */
  fields(): Buffer {
    return this.data.subarray(this.fieldsStart, this.recordEnd);
  }

  /** Moves to the header's value and gives its length; −1 if there is none. */
  private seekHeader(name: Buffer): number {
    this.at = this.valueEnd;
    for (let left = this.varint(); left > 0 && this.at < this.recordEnd; left--) {
      const nameLength = this.varint();
      const matches = nameLength === name.length && this.holds(name);
      this.at += nameLength;
      const length = Math.max(this.varint(), 0);
      if (matches) return length;
      this.at += length;
    }
    return -1;
  }

  /** The control record's kind: an abort or a commit. */
  marker(): number {
    return this.data.readInt16BE(this.keyStart + 2);
  }

  /** Moves to the next record, or returns false if no whole record is left. */
  advance(): boolean {
    this.at = this.recordEnd;
    const length = this.varint();
    this.recordEnd = this.at + length;
    if (length <= 0 || this.recordEnd > this.data.length) return false;
    this.at++;
    const delta = this.varint();
    const timestamp = this.baseTimestamp + (this.stampedByBroker ? 0 : delta);
    this.timestamp = timestamp < 0 ? undefined : timestamp;
    this.offset = this.baseOffset + this.varint();
    this.fieldsStart = this.at;
    this.keyLength = this.varint();
    this.keyStart = this.at;
    this.at += Math.max(this.keyLength, 0);
    this.valueLength = this.varint();
    this.valueStart = this.at;
    return true;
  }

  private holds(bytes: Buffer): boolean {
    for (let i = 0; i < bytes.length; i++) if (this.data[this.at + i] !== bytes[i]) return false;
    return true;
  }

  /** Reads a zigzag-encoded varint, exactly up to 2^53. */
  private varint(): number {
    let byte = this.data[this.at++] ?? 0;
    const negative = (byte & 1) === 1;
    let size = (byte & 0x7f) >> 1;
    for (let weight = 64; byte > 0x7f; weight *= 128) {
      byte = this.data[this.at++] ?? 0;
      size += (byte & 0x7f) * weight;
    }
    return negative ? -size - 1 : size;
  }
}

/**
 * Gives `sink` the committed records of a fetch from offset `from` on. The offset to fetch next
 * comes from the batch headers, so it passes markers, aborted records and batches emptied by compaction.
 */
export function readBatches(
  data: Buffer,
  from: number,
  aborted: readonly AbortedTransaction[],
  sink: RecordSink,
): Progress {
  const upcoming = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<bigint>();
  const next: Progress = { offset: from };
  for (const batch of wholeBatches(data)) {
    const baseOffset = readInt64(batch, BATCH.baseOffset);
    if (batch[BATCH.magic] !== MAGIC) {
      sink.unreadable(baseOffset, "it is in a message format from before Kafka 0.11");
      next.offset = Math.max(next.offset, baseOffset + 1);
      continue;
    }
    const lastOffset = baseOffset + batch.readInt32BE(BATCH.lastOffsetDelta);
    while (upcoming.length > 0 && upcoming.at(-1)!.firstOffset <= lastOffset) {
      aborting.add(upcoming.pop()!.producerId);
    }
    const attributes = batch.readInt16BE(BATCH.attributes);
    const producerId = batch.readBigInt64BE(BATCH.producerId);
    if (attributes & ATTRIBUTE.control) {
      if (isAbortMarker(batch)) aborting.delete(producerId);
    } else if (!(attributes & ATTRIBUTE.transactional && aborting.has(producerId))) {
      const stopped = readRecords(batch, from, sink);
      if (stopped) return { ...next, ...stopped };
    }
    next.offset = Math.max(next.offset, lastOffset + 1);
    next.epoch = batch.readInt32BE(BATCH.leaderEpoch);
  }
  return next;
}

/** The broker cuts a fetch at a byte count, so the last batch may be partial. */
function* wholeBatches(data: Buffer): Generator<Buffer> {
  for (let start = 0; start + BATCH.leaderEpoch <= data.length; ) {
    const end = start + BATCH.leaderEpoch + data.readUInt32BE(start + BATCH.length);
    if (end > data.length) return;
    yield data.subarray(start, end);
    start = end;
  }
}

function isAbortMarker(batch: Buffer): boolean {
  const record = new RecordView(batch, batch.subarray(BATCH.records));
  return record.advance() && record.marker() === ABORT_MARKER;
}

/** Returns something only if the sink stopped the reading. */
function readRecords(batch: Buffer, from: number, sink: RecordSink): Progress | undefined {
  const count = batch.readInt32BE(BATCH.count);
  if (count === 0) return undefined;
  let record: RecordView;
  try {
    record = openBatch(batch);
  } catch (error) {
    sink.unreadable(readInt64(batch, BATCH.baseOffset), messageOf(error));
    return undefined;
  }
  for (let i = 0; i < count; i++) {
    if (!record.advance()) {
      sink.unreadable(record.offset, "a record overruns its batch");
      break;
    }
    const pause = record.offset >= from && sink.record(record);
    if (pause instanceof Promise) return { offset: record.offset, pause };
  }
  return undefined;
}

function openBatch(batch: Buffer): RecordView {
  if (crc32c(batch, BATCH.attributes) !== batch.readUInt32BE(BATCH.crc))
    throw new Error("its checksum is wrong");
  const codec = batch.readInt16BE(BATCH.attributes) & ATTRIBUTE.codec;
  return new RecordView(batch, decompress(codec, batch.subarray(BATCH.records)));
}

function readInt64(data: Buffer, at: number): number {
  return data.readInt32BE(at) * 2 ** 32 + data.readUInt32BE(at + 4);
}
