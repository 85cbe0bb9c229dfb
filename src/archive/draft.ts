import { hashText } from "../numerics/random.js";
import { type Place, TABLES, type Table } from "./places.js";

const NEWLINE = 0x0a;
/** A block takes in further names while it is smaller than this, since a few lines compress badly. */
const SHARED_BLOCK_BYTES = 8 * 1024;
const LARGEST_BLOCK_BYTES = 64 * 1024;

/** Both ends are included. */
export interface Span {
  readonly from: number;
  readonly to: number;
}

/** Lines of JSON, for the names whose hashes lie from `firstHash` to `lastHash`. */
export interface Block extends Span {
  readonly firstHash: number;
  readonly lastHash: number;
  readonly text: Buffer;
}

/** What to read: the events of one name in one table, over a span. */
export interface Search extends Span {
  readonly table: Table;
  readonly name: string;
}

export function hashOf(name: string): number {
  return hashText(name) >>> 0;
}

/** The events that are not yet in a file. Their text is in one buffer, off the heap. */
export class Draft {
  /** Lines held. */
  count: number = 0;
  /** The wall times at which its first and last events were committed. */
  oldest: number = Infinity;
  newest: number = -Infinity;
  private readonly text: Buffer;
  private used: number = 0;
  /** By the hash of a name: the time, start and end of each line. */
  private readonly lines: ReadonlyMap<Table, Map<number, number[]>> = new Map(
    TABLES.map((table) => [table, new Map()]),
  );

  constructor(bytes: number) {
    this.text = Buffer.allocUnsafeSlow(bytes);
  }

  /** The bytes that are sure to hold this line. */
  static roomFor(json: string): number {
    return 3 * json.length + 1;
  }

  fits(json: string): boolean {
    return this.used + Draft.roomFor(json) <= this.text.length;
  }

  add(places: readonly Place[], json: string, committedAt: number): void {
    const start = this.used;
    this.used += this.text.write(json, start);
    this.text[this.used++] = NEWLINE;
    for (const { table, name, time } of places) {
      const [byHash, hash] = [this.lines.get(table)!, hashOf(name)];
      if (!byHash.get(hash)?.push(time, start, this.used)) byHash.set(hash, [time, start, this.used]);
    }
    this.count++;
    this.oldest = Math.min(this.oldest, committedAt);
    this.newest = Math.max(this.newest, committedAt);
  }

  /** The lines that may answer a search. */
  *read({ table, name, from, to }: Search, isNeeded: (span: Span) => boolean): Iterable<string> {
    const lines = this.lines.get(table)!.get(hashOf(name)) ?? [];
    for (let at = 0; at < lines.length; at += 3) {
      const time = lines[at]!;
      if (time >= from && time <= to && isNeeded({ from: time, to: time }))
        yield this.text.toString("utf8", lines[at + 1], lines[at + 2]! - 1);
    }
  }

  hashesIn(table: Table): number[] {
    return [...this.lines.get(table)!.keys()].sort((a, b) => a - b);
  }

  *blocksOf(table: Table): Iterable<Block> {
    const empty = () => ({
      firstHash: 0,
      lastHash: 0,
      from: Infinity,
      to: -Infinity,
      parts: [] as Buffer[],
      bytes: 0,
    });
    const finish = ({ parts, bytes, ...rest }: typeof block): Block => ({
      ...rest,
      text: Buffer.concat(parts, bytes),
    });
    let block = empty();
    for (const hash of this.hashesIn(table)) {
      const lines = this.lines.get(table)!.get(hash)!;
      for (let at = 0; at < lines.length; at += 3) {
        if (block.bytes >= (at === 0 ? SHARED_BLOCK_BYTES : LARGEST_BLOCK_BYTES)) {
          yield finish(block);
          block = empty();
        }
        if (block.bytes === 0) block.firstHash = hash;
        block.lastHash = hash;
        block.from = Math.min(block.from, lines[at]!);
        block.to = Math.max(block.to, lines[at]!);
        block.parts.push(this.text.subarray(lines[at + 1], lines[at + 2]));
        block.bytes += lines[at + 2]! - lines[at + 1]!;
      }
    }
    if (block.bytes > 0) yield finish(block);
  }
}
