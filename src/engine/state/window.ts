import { z } from "zod";
import type { StateRecord } from "../partition.js";
import { blankValue, CONTENT_AT, damagedRecord, openRecord, sealRecord } from "./codec.js";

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
  /** Chunks that have changed since they were stored. */
  private amended: number[] = [];

  /**
   * Holds at least `rows`. Chunks are stored under `chunkKey(index)`. Rows stored with only
   * `formerWidth` values, as in format 1, are read with zeros for the rest.
   */
  constructor(
    readonly width: number,
    rows: number,
    private readonly chunkKey: (index: number) => string,
    readonly formerWidth: number = width,
  ) {
    this.capacity = (Math.ceil(rows / CHUNK_ROWS) + 1) * CHUNK_ROWS;
  }

  append(row: ArrayLike<number>, tag: number): void {
    const slot = this.takeSlot();
    for (let column = 0; column < this.width; column++)
      this.values[slot * this.width + column] = row[column]!;
    this.tags[slot] = tag;
  }

  /** Replaces one value of a row that is still held. */
  amend(row: number, column: number, value: number): void {
    this.values[(row % this.tags.length) * this.width + column] = value;
    this.amended.push(Math.floor(row / CHUNK_ROWS));
  }

  /** Puts rows before those held, which are all numbered afresh. Gives how far their numbers have moved. */
  prependPacked(packed: string): number {
    const { first, total } = this;
    const own = this.pack(first, total);
    this.first = Math.ceil(total / CHUNK_ROWS) * CHUNK_ROWS;
    this.total = this.first;
    this.appendPacked(packed);
    const shift = this.total - first;
    this.appendPacked(own);
    return shift;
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

  /** Rows as base64. */
  pack(from: number, to: number): string {
    return this.writeRows(from, to, Buffer.allocUnsafe((to - from) * this.rowBytes), 0).toString("base64");
  }

  appendPacked(packed: string, width: number = this.width): void {
    this.appendRows(Buffer.from(packed, "base64"), 0, width);
  }

  /** Adds newly filled chunks and deletions of old ones to `changes`; the head goes in the owner's record. */
  save(changes: StateRecord[]): WindowHead {
    const firstChunk = this.first / CHUNK_ROWS;
    const fullChunks = Math.floor(this.total / CHUNK_ROWS);
    for (let chunk = this.storedFrom; chunk < Math.min(firstChunk, this.storedTo); chunk++) {
      changes.push({ key: this.chunkKey(chunk), value: null });
    }
    const chunks = this.amended.splice(0).filter((chunk) => chunk >= firstChunk && chunk < this.storedTo);
    for (let chunk = Math.max(firstChunk, this.storedTo); chunk < fullChunks; chunk++) chunks.push(chunk);
    for (const chunk of chunks) {
      const value = blankValue(CHUNK_ROWS * this.rowBytes);
      this.writeRows(chunk * CHUNK_ROWS, (chunk + 1) * CHUNK_ROWS, value, CONTENT_AT);
      changes.push(sealRecord(this.chunkKey(chunk), value));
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
      const value = openRecord(state, this.chunkKey(chunk));
      this.appendRows(value, CONTENT_AT, this.storedWidth(value.length - CONTENT_AT, CHUNK_ROWS));
    }
    this.appendPacked(
      head.tail,
      this.storedWidth(Buffer.byteLength(head.tail, "base64"), head.total % CHUNK_ROWS),
    );
    if (this.total !== head.total) throw damagedRecord(this.chunkKey(head.firstChunk), "it has rows missing");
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
    return bytesInRow(this.width);
  }

  private storedWidth(bytes: number, rows: number): number {
    return bytes === rows * bytesInRow(this.formerWidth) ? this.formerWidth : this.width;
  }

  private takeSlot(): number {
    if (this.total - this.first === this.tags.length) {
      if (this.tags.length < this.capacity) this.grow();
      else this.first += CHUNK_ROWS;
    }
    return this.total++ % this.tags.length;
  }

  /** Each row's values, then its tag, little-endian. */
  private writeRows(from: number, to: number, bytes: Buffer, start: number): Buffer {
    const view = viewOf(bytes);
    const { width, rowBytes } = this;
    for (let row = from, at = start; row < to; row++, at += rowBytes) {
      const slot = row % this.tags.length;
      for (let column = 0; column < width; column++)
        view.setFloat32(at + 4 * column, this.values[slot * width + column]!, true);
      view.setUint16(at + 4 * width, this.tags[slot]!, true);
    }
    return bytes;
  }

  private appendRows(bytes: Buffer, start: number, stored: number): void {
    const view = viewOf(bytes);
    const { width } = this;
    const rowBytes = bytesInRow(stored);
    for (let at = start; at + rowBytes <= bytes.length; at += rowBytes) {
      const slot = this.takeSlot();
      for (let column = 0; column < width; column++)
        this.values[slot * width + column] = column < stored ? view.getFloat32(at + 4 * column, true) : 0;
      this.tags[slot] = view.getUint16(at + 4 * stored, true);
    }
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

function bytesInRow(width: number): number {
  return 4 * width + 2;
}

function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
