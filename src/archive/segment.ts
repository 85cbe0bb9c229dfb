/**
 * One file of the record, written once and deleted whole:
 *
 *     for each table: its blocks, then their index | the summary | the summary's length in four bytes
 *
 * Each part is a gzip member, and so has a checksum. A block is lines of JSON. An index has six
 * little-endian doubles for each block. Only the summary is held in memory.
 */
import { type FileHandle, open, rename } from "node:fs/promises";
import { promisify } from "node:util";
import zlib from "node:zlib";
import { z } from "zod";
import { type Block, type Draft, hashOf, type Search, type Span } from "./draft.js";
import { TABLES, type Table } from "./places.js";

const FORMAT = 2;
const LENGTH_BYTES = 4;
const INDEX_FIELDS = 6;
/** A table with so few names lists them, so that a search for any other need not open the file. */
const LISTED_HASHES = 128;
const COMPRESSED_AT_ONCE = 64;
/** Most of the text is digits, on which a harder search gains little. */
const GZIP_OPTIONS = { level: 3, chunkSize: 32 * 1024 };

const gzip = promisify(zlib.gzip);
const gunzip = promisify(zlib.gunzip);

const tableSummarySchema = z.object({
  from: z.number(),
  to: z.number(),
  hashes: z.array(z.number()).nullable(),
  offset: z.int(),
  length: z.int(),
});

const summarySchema = z.object({
  format: z.literal(FORMAT),
  oldest: z.number(),
  newest: z.number(),
  tables: z.partialRecord(z.enum(TABLES), tableSummarySchema),
});

type Summary = z.infer<typeof summarySchema>;

interface Extent {
  readonly offset: number;
  readonly length: number;
}

export class Segment {
  private constructor(
    readonly path: string,
    readonly bytes: number,
    readonly summary: Summary,
  ) {}

  /** The file is on the disk, under its name, when this resolves. */
  static async write(path: string, draft: Draft): Promise<Segment> {
    const parts = new Parts();
    const summary: Summary = { format: FORMAT, oldest: draft.oldest, newest: draft.newest, tables: {} };
    for (const table of TABLES) summary.tables[table] = await packTable(draft, table, parts);
    const length = Buffer.alloc(LENGTH_BYTES);
    length.writeUInt32LE(parts.add(await gzip(JSON.stringify(summary))).length);
    parts.add(length);
    await writeDurably(path, Buffer.concat(parts.buffers));
    return new Segment(path, parts.bytes, summary);
  }

  static async open(path: string): Promise<Segment> {
    const file = await open(path);
    try {
      const { size } = await file.stat();
      const length = (
        await readExtent(file, { offset: size - LENGTH_BYTES, length: LENGTH_BYTES })
      ).readUInt32LE();
      const text = await gunzip(await readExtent(file, { offset: size - LENGTH_BYTES - length, length }));
      return new Segment(path, size, summarySchema.parse(JSON.parse(text.toString())));
    } finally {
      await file.close();
    }
  }

  /** The span of the searched table, or null if this file cannot hold an answer. */
  spanFor(search: Search, hash: number): Span | null {
    const table = this.summary.tables[search.table];
    return table && overlaps(table, search) && (table.hashes?.includes(hash) ?? true) ? table : null;
  }

  /** The lines of each block that may answer a search. `isNeeded` is asked just before a block is read. */
  async *read(search: Search, isNeeded: (span: Span) => boolean): AsyncIterable<string[]> {
    const hash = hashOf(search.name);
    const file = await open(this.path);
    try {
      const index = await gunzip(await readExtent(file, this.summary.tables[search.table]!));
      const field = (block: number, place: number): number =>
        index.readDoubleLE(8 * (INDEX_FIELDS * block + place));
      for (let block = 0; block < index.length / (8 * INDEX_FIELDS) && field(block, 0) <= hash; block++) {
        if (field(block, 1) < hash) continue;
        const span = { from: field(block, 2), to: field(block, 3) };
        if (!overlaps(span, search) || !isNeeded(span)) continue;
        const text = await gunzip(
          await readExtent(file, { offset: field(block, 4), length: field(block, 5) }),
        );
        yield text.toString("utf8", 0, text.length - 1).split("\n");
      }
    } finally {
      await file.close();
    }
  }
}

/** A crash leaves the old content or the new, and at worst a file whose name ends in `.new`. */
export async function writeDurably(path: string, content: Buffer | string): Promise<void> {
  const file = await open(`${path}.new`, "w");
  try {
    await file.writeFile(content);
    await file.sync();
  } finally {
    await file.close();
  }
  await rename(`${path}.new`, path);
}

class Parts {
  readonly buffers: Buffer[] = [];
  bytes: number = 0;

  add(buffer: Buffer): Extent {
    this.buffers.push(buffer);
    this.bytes += buffer.length;
    return { offset: this.bytes - buffer.length, length: buffer.length };
  }
}

async function packTable(draft: Draft, table: Table, parts: Parts): Promise<Summary["tables"][Table]> {
  const hashes = draft.hashesIn(table);
  if (hashes.length === 0) return undefined;
  const fields: number[] = [];
  const span = { from: Infinity, to: -Infinity };
  const waiting: Block[] = [];
  const packWaiting = async (): Promise<void> => {
    const packed = await Promise.all(waiting.map(({ text }) => gzip(text, GZIP_OPTIONS)));
    for (const [place, { firstHash, lastHash, from, to }] of waiting.splice(0).entries()) {
      const { offset, length } = parts.add(packed[place]!);
      fields.push(firstHash, lastHash, from, to, offset, length);
      Object.assign(span, { from: Math.min(span.from, from), to: Math.max(span.to, to) });
    }
  };
  for (const block of draft.blocksOf(table))
    if (waiting.push(block) === COMPRESSED_AT_ONCE) await packWaiting();
  await packWaiting();
  const index = Buffer.alloc(8 * fields.length);
  for (const [place, value] of fields.entries()) index.writeDoubleLE(value, 8 * place);
  return { ...span, hashes: hashes.length > LISTED_HASHES ? null : hashes, ...parts.add(await gzip(index)) };
}

async function readExtent(file: FileHandle, { offset, length }: Extent): Promise<Buffer> {
  if (offset < 0) throw new Error("it is cut short");
  const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, offset);
  return buffer.subarray(0, bytesRead);
}

function overlaps(first: Span, second: Span): boolean {
  return first.from <= second.to && second.from <= first.to;
}
