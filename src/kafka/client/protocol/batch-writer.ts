import { crc32c } from "../../../numerics/crc32c.js";
import type { ProducerIdentity } from "../kafkajs.js";
import { ATTRIBUTE, BATCH, MAGIC } from "./batch-layout.js";
import { RecordView } from "./batch-reader.js";
import { CODECS, type Compression, compress } from "./codecs.js";

/** Under the broker's default limit of 1 MiB. Only a record that is larger makes a larger batch. */
const BATCH_BYTES = 900 * 1024;

export interface OutgoingRecord {
  readonly key: string | null;
  /** Null deletes the key from a compacted topic. */
  readonly value: Uint8Array | string | null;
  readonly header?: { readonly name: Buffer; readonly value: Uint8Array | string };
}

/** One record batch, encoded as it fills. */
export class BatchWriter {
  count: number = 0;
  size: number = BATCH.records;
  private data: Buffer = Buffer.allocUnsafe(2048);

  /** Adds the record, or returns false if it does not fit. */
  add({ key, value, header }: OutgoingRecord): boolean {
    const keyLength = lengthOf(key);
    const valueLength = lengthOf(value);
    const headerLength = lengthOf(header?.value ?? null);
    const headerSize = header ? fieldSize(header.name.length) + fieldSize(headerLength) : 0;
    if (!this.begin(fieldSize(keyLength) + fieldSize(valueLength) + 1 + headerSize)) return false;
    this.writeField(key, keyLength);
    this.writeField(value, valueLength);
    this.writeVarint(header ? 1 : 0);
    if (header) {
      this.writeField(header.name, header.name.length);
      this.writeField(header.value, headerLength);
    }
    return true;
  }

  /** Adds all the records of `other`, or returns false if they might not fit. */
  absorb(other: BatchWriter): boolean {
    // A record's place in the batch, and so its length, may each take a few more bytes here.
    if (this.size + other.size + 4 * other.count > BATCH_BYTES) return false;
    other.copyRecords(() => this);
    return true;
  }

  /** The same records in two batches, for a topic that refuses this one as too large. */
  halves(): BatchWriter[] {
    const halves = [new BatchWriter(), new BatchWriter()];
    this.copyRecords((index) => halves[index < this.count / 2 ? 0 : 1]!);
    return halves;
  }

  seal(producer: ProducerIdentity, sequence: number, compression: Compression = "none"): Buffer {
    let batch = this.data.subarray(0, this.size);
    if (compression !== "none") {
      const records = compress(compression, batch.subarray(BATCH.records));
      batch = Buffer.concat([batch.subarray(0, BATCH.records), records]);
    }
    const transactional = producer.transactionalId === null ? 0 : ATTRIBUTE.transactional;
    const now = BigInt(Date.now());
    batch.writeBigInt64BE(0n, BATCH.baseOffset);
    batch.writeInt32BE(batch.length - BATCH.leaderEpoch, BATCH.length);
    batch.writeInt32BE(-1, BATCH.leaderEpoch);
    batch.writeInt8(MAGIC, BATCH.magic);
    batch.writeInt16BE(transactional | CODECS[compression], BATCH.attributes);
    batch.writeInt32BE(this.count - 1, BATCH.lastOffsetDelta);
    batch.writeBigInt64BE(now, BATCH.baseTimestamp);
    batch.writeBigInt64BE(now, BATCH.maxTimestamp);
    batch.writeBigInt64BE(BigInt(producer.producerId), BATCH.producerId);
    batch.writeInt16BE(producer.producerEpoch, BATCH.producerEpoch);
    batch.writeInt32BE(sequence, BATCH.baseSequence);
    batch.writeInt32BE(this.count, BATCH.count);
    batch.writeUInt32BE(crc32c(batch, BATCH.attributes), BATCH.crc);
    return batch;
  }

  private copyRecords(targetOf: (index: number) => BatchWriter): void {
    const record = new RecordView(this.data, this.data.subarray(BATCH.records, this.size));
    for (let index = 0; record.advance(); index++) {
      const target = targetOf(index);
      const fields = record.fields();
      target.begin(fields.length);
      target.size += fields.copy(target.data, target.size);
    }
  }

  /** Starts a record whose key, value and headers take `fields` bytes, or returns false if it does not fit. */
  private begin(fields: number): boolean {
    const length = 2 + varintSize(this.count) + fields;
    const end = this.size + fieldSize(length);
    if (end > BATCH_BYTES && this.count > 0) return false;
    if (end > this.data.length) this.grow(end);
    this.writeVarint(length);
    // No attributes, and the batch's own timestamp.
    this.writeVarint(0);
    this.writeVarint(0);
    this.writeVarint(this.count++);
    return true;
  }

  private grow(needed: number): void {
    const larger = Buffer.allocUnsafe(Math.max(needed, Math.min(4 * this.data.length, BATCH_BYTES)));
    this.data.copy(larger, 0, 0, this.size);
    this.data = larger;
  }

  private writeField(field: Uint8Array | string | null, length: number): void {
    this.writeVarint(length);
    if (field === null) return;
    if (typeof field === "string") this.data.write(field, this.size);
    else this.data.set(field, this.size);
    this.size += length;
  }

  private writeVarint(value: number): void {
    let rest = zigzag(value);
    for (; rest > 0x7f; rest >>>= 7) this.data[this.size++] = rest | 0x80;
    this.data[this.size++] = rest;
  }
}

function lengthOf(field: Uint8Array | string | null): number {
  if (field === null) return -1;
  return typeof field === "string" ? Buffer.byteLength(field) : field.length;
}

function fieldSize(length: number): number {
  return varintSize(length) + Math.max(length, 0);
}

function varintSize(value: number): number {
  return Math.ceil((32 - Math.clz32(zigzag(value) | 1)) / 7);
}

function zigzag(value: number): number {
  return ((value << 1) ^ (value >> 31)) >>> 0;
}
