import { z } from "zod";
import { InputError } from "../input-error.js";
import type { StateRecord } from "./partition.js";
import { decodeRecord, encodeRecord } from "./state-codec.js";

const CHUNK_ROWS = 64;

export const windowHeadSchema = z.object({
  firstChunk: z.int().nonnegative(),
  total: z.int().nonnegative(),
  /** The rows after the last full chunk. */
  tail: z.base64(),
});

export type WindowHead = z.infer<typeof windowHeadSchema>;

/**
 * The latest rows of a series: `width` single-precision values and a 16-bit tag each. Rows are numbered
 * from the first ever appended. A full chunk is stored once and the rest goes in the owner's own record,
 * so a commit does not grow with the window.
 */
export class Window {
  /** Rows ever appended. */
  total: number = 0;
  /** The oldest row still held. */
  first: number = 0;
  private values: Float32Array = new Float32Array(0);
  private tags: Uint16Array = new Uint16Array(0);
  private readonly capacity: number;
  private storedFrom: number = 0;
  private storedTo: number = 0;

  /** Holds at least `rows`. Chunks are stored under `chunkKey(index)`. */
  constructor(
    readonly width: number,
    rows: number,
    private readonly chunkKey: (index: number) => string,
  ) {
    this.capacity = (Math.ceil(rows / CHUNK_ROWS) + 1) * CHUNK_ROWS;
  }

  append(row: ArrayLike<number>, tag: number): void {
    if (this.total - this.first === this.tags.length) {
      if (this.tags.length < this.capacity) this.grow();
      else this.first += CHUNK_ROWS;
    }
    const slot = this.total++ % this.tags.length;
    for (let column = 0; column < this.width; column++)
      this.values[slot * this.width + column] = row[column]!;
    this.tags[slot] = tag;
  }

  column(column: number, from: number, to: number): Float64Array {
    const copy = new Float64Array(to - from);
    const size = this.tags.length;
    for (let row = from; row < to; row++) copy[row - from] = this.values[(row % size) * this.width + column]!;
    return copy;
  }

  tagsOf(from: number, to: number): Uint16Array {
    const copy = new Uint16Array(to - from);
    for (let row = from; row < to; row++) copy[row - from] = this.tags[row % this.tags.length]!;
    return copy;
  }

  /** Rows as base64: each row's values, then its tag, little-endian. */
  pack(from: number, to: number): string {
    const bytes = Buffer.allocUnsafe((to - from) * this.rowBytes);
    let offset = 0;
    for (let row = from; row < to; row++) {
      const slot = row % this.tags.length;
      for (let column = 0; column < this.width; column++) {
        offset = bytes.writeFloatLE(this.values[slot * this.width + column]!, offset);
      }
      offset = bytes.writeUInt16LE(this.tags[slot]!, offset);
    }
    return bytes.toString("base64");
  }

  appendPacked(packed: string): void {
    const bytes = Buffer.from(packed, "base64");
    const row = new Float32Array(this.width);
    for (let offset = 0; offset + this.rowBytes <= bytes.length; offset += this.rowBytes) {
      for (let column = 0; column < this.width; column++)
        row[column] = bytes.readFloatLE(offset + 4 * column);
      this.append(row, bytes.readUInt16LE(offset + 4 * this.width));
    }
  }

  /** Adds newly filled chunks and deletions of old ones to `changes`; the head goes in the owner's record. */
  save(changes: StateRecord[]): WindowHead {
    const firstChunk = this.first / CHUNK_ROWS;
    const fullChunks = Math.floor(this.total / CHUNK_ROWS);
    for (let chunk = this.storedFrom; chunk < Math.min(firstChunk, this.storedTo); chunk++) {
      changes.push({ key: this.chunkKey(chunk), value: null });
    }
    for (let chunk = Math.max(firstChunk, this.storedTo); chunk < fullChunks; chunk++) {
      changes.push(
        encodeRecord(this.chunkKey(chunk), this.pack(chunk * CHUNK_ROWS, (chunk + 1) * CHUNK_ROWS)),
      );
    }
    this.storedFrom = firstChunk;
    this.storedTo = fullChunks;
    return { firstChunk, total: this.total, tail: this.pack(fullChunks * CHUNK_ROWS, this.total) };
  }

  load(head: WindowHead, state: ReadonlyMap<string, Uint8Array>): void {
    this.adoptChunks(head);
    this.first = head.firstChunk * CHUNK_ROWS;
    this.total = this.first;
    for (let chunk = this.storedFrom; chunk < this.storedTo; chunk++) {
      this.appendPacked(decodeRecord(state, this.chunkKey(chunk), z.string()));
    }
    this.appendPacked(head.tail);
    if (this.total !== head.total) {
      throw new InputError(`stored state ${JSON.stringify(this.chunkKey(head.firstChunk))} has rows missing`);
    }
  }

  /** Starts empty after a stored window of no further use. The next `save` deletes its chunks. */
  supersede(head: WindowHead): void {
    this.adoptChunks(head);
    this.first = this.storedTo * CHUNK_ROWS;
    this.total = this.first;
  }

  /** Adds the deletion of every stored chunk to `changes`. */
  erase(changes: StateRecord[]): void {
    for (let chunk = this.storedFrom; chunk < this.storedTo; chunk++) {
      changes.push({ key: this.chunkKey(chunk), value: null });
    }
  }

  private get rowBytes(): number {
    return 4 * this.width + 2;
  }

  private adoptChunks(head: WindowHead): void {
    this.storedFrom = head.firstChunk;
    this.storedTo = Math.floor(head.total / CHUNK_ROWS);
  }

  private grow(): void {
    const oldSize = this.tags.length;
    const size = Math.min(this.capacity, Math.max(CHUNK_ROWS, 4 * oldSize));
    const values = new Float32Array(size * this.width);
    const tags = new Uint16Array(size);
    for (let row = this.first; row < this.total; row += CHUNK_ROWS) {
      const slot = row % oldSize;
      values.set(
        this.values.subarray(slot * this.width, (slot + CHUNK_ROWS) * this.width),
        (row % size) * this.width,
      );
      tags.set(this.tags.subarray(slot, slot + CHUNK_ROWS), row % size);
    }
    this.values = values;
    this.tags = tags;
  }
}
