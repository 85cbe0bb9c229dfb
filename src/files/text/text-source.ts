import { createReadStream } from "node:fs";
import { open, stat } from "node:fs/promises";
import { pipeline, Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { createGunzip } from "node:zlib";
import { InputError, messageOf } from "../../input-error.js";
import { createDecoder, detectEncoding } from "./encoding.js";

const CHUNK_BYTES = 64 * 1024;
const HEAD_LINES = 500;
const MAX_HEAD_LENGTH = 4 * 1024 * 1024;
const MAX_LINE_LENGTH = 256 * 1024 * 1024;

const FAULTS: ReadonlyMap<unknown, string> = new Map([
  ["ENOENT", "there is no such file"],
  ["EISDIR", "this is a folder, not a file"],
  ["EACCES", "permission to read it is denied"],
  ["Z_BUF_ERROR", "the gzip data is cut short"],
  ["Z_DATA_ERROR", "the gzip data is damaged"],
]);

/** A file's text, which can be read any number of times. */
export interface TextSource {
  readonly encoding: string;
  /** The first lines, from which the layout is worked out. */
  readonly head: readonly string[];
  /** Runs of whole lines, each line ending in `\n` whatever the file uses. */
  chunks(): AsyncIterable<string>;
}

type Bytes = () => AsyncIterable<Buffer>;

/** `-` is standard input. A gzip file is unpacked on the way. */
export async function openTextSource(path: string, givenEncoding?: string): Promise<TextSource> {
  const bytes = await openBytes(path).catch(failToRead);
  const encoding = givenEncoding ?? detectEncoding(await firstBytes(bytes));
  const chunks = (): AsyncIterable<string> => wholeLines(bytes, encoding);
  let head = "";
  for await (const chunk of chunks()) {
    head += chunk;
    if (head.length > MAX_HEAD_LENGTH || head.split("\n", HEAD_LINES + 1).length > HEAD_LINES) break;
  }
  if (head.trim() === "") throw new InputError("the file is empty");
  return { encoding, head: head.slice(0, -1).split("\n", HEAD_LINES), chunks };
}

async function openBytes(path: string): Promise<Bytes> {
  const stats = path === "-" ? null : await stat(path);
  if (!stats?.isFile()) {
    // A pipe can be read only once, so it is held in memory.
    const held = await buffer(path === "-" ? process.stdin : createReadStream(path));
    return unpacking(held, () => Readable.from(slices(held)));
  }
  const file = await open(path);
  const { buffer: magic } = await file.read(Buffer.alloc(2), 0, 2, 0).finally(() => file.close());
  // Stopping at today's size keeps every pass the same while a recorder appends to the file.
  const end = Math.max(0, stats.size - 1);
  return unpacking(magic, () => createReadStream(path, { end, highWaterMark: CHUNK_BYTES }));
}

function unpacking(magic: Buffer, read: () => Readable): Bytes {
  const gzipped = magic[0] === 0x1f && magic[1] === 0x8b;
  return async function* () {
    try {
      // An error reaches the reader of the last stream, so the callback has nothing to do.
      yield* gzipped ? pipeline(read(), createGunzip({ chunkSize: CHUNK_BYTES }), () => {}) : read();
    } catch (error) {
      failToRead(error);
    }
  };
}

function* slices(whole: Buffer): Iterable<Buffer> {
  for (let at = 0; at < whole.length; at += CHUNK_BYTES) yield whole.subarray(at, at + CHUNK_BYTES);
}

async function firstBytes(bytes: Bytes): Promise<Buffer> {
  for await (const chunk of bytes()) return chunk;
  return Buffer.alloc(0);
}

async function* wholeLines(bytes: Bytes, encoding: string): AsyncIterable<string> {
  const decoder = createDecoder(encoding);
  let rest = "";
  for await (const chunk of bytes()) {
    const text = decoder.decode(chunk, { stream: true });
    // A return near the end may belong to a line feed in the next chunk.
    const end = 1 + Math.max(text.lastIndexOf("\n"), text.slice(0, -2).lastIndexOf("\r"));
    if (end > 0) {
      const cut = end + (/^\r?\n/.exec(text.slice(end, end + 2))?.[0].length ?? 0);
      yield withoutPadding(withLineFeeds(rest + text.slice(0, cut)));
      rest = text.slice(cut);
    } else {
      rest += text;
      if (rest.length > MAX_LINE_LENGTH) throw new InputError("a line is longer than 256 MiB");
    }
  }
  // DOS programs end a file with Ctrl-Z.
  rest = (rest + decoder.decode()).replaceAll("\x1a", "");
  if (rest !== "") yield withoutPadding(withLineFeeds(`${rest}\n`));
}

function withLineFeeds(text: string): string {
  return text.includes("\r") ? text.replace(/\r{1,2}\n|\r/g, "\n") : text;
}

/** Fixed-width cells and last blocks are padded with NUL. Within a cell it marks lost bytes, so it stays. */
function withoutPadding(text: string): string {
  if (!text.includes("\0")) return text;
  const isEdge = (at: number): boolean => /[\s,;|"]/.test(text[at] ?? "\n");
  return text.replace(/\0+/g, (run, at: number) => (isEdge(at - 1) || isEdge(at + run.length) ? "" : run));
}

function failToRead(error: unknown): never {
  throw new InputError(FAULTS.get((error as NodeJS.ErrnoException).code) ?? messageOf(error));
}
