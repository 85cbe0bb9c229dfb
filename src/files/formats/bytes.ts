import { createReadStream } from "node:fs";
import { open, stat } from "node:fs/promises";
import { pipeline, Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { createGunzip } from "node:zlib";
import { InputError, messageOf } from "../../input-error.js";

const CHUNK_BYTES = 64 * 1024;

const FAULTS: ReadonlyMap<unknown, string> = new Map([
  ["ENOENT", "there is no such file"],
  ["EISDIR", "this is a folder, not a file"],
  ["EACCES", "permission to read it is denied"],
  ["Z_BUF_ERROR", "the compressed data is cut short"],
  ["Z_DATA_ERROR", "the compressed data is damaged"],
]);

/** Gives the same bytes from the start at each call. */
export type Bytes = () => AsyncIterable<Buffer>;

/** A file on disk, or a pipe's content in memory. */
export interface StoredFile {
  readonly content: string | Buffer;
  readonly size: number;
  /** The first four bytes, in hexadecimal. */
  readonly magic: string;
}

/** `-` is standard input. */
export async function openStoredFile(path: string): Promise<StoredFile> {
  try {
    const stats = path === "-" ? null : await stat(path);
    if (!stats?.isFile()) {
      // A pipe can be read only once, so it is held in memory.
      const held = await buffer(path === "-" ? process.stdin : createReadStream(path));
      return { content: held, size: held.length, magic: held.toString("hex", 0, 4) };
    }
    const file = await open(path);
    const { buffer: start } = await file.read(Buffer.alloc(4), 0, 4, 0).finally(() => file.close());
    return { content: path, size: stats.size, magic: start.toString("hex") };
  } catch (error) {
    failToRead(error);
  }
}

/** A gzip file is unpacked on the way. */
export function bytesOf({ content, size, magic }: StoredFile): Bytes {
  // Stopping at the size when opened keeps every pass the same while a recorder appends to the file.
  const read = (): Readable =>
    typeof content === "string"
      ? createReadStream(content, { end: Math.max(0, size - 1), highWaterMark: CHUNK_BYTES })
      : Readable.from(slices(content));
  return async function* () {
    try {
      if (!magic.startsWith("1f8b")) yield* read();
      // An error reaches the reader of the last stream, so the callback has nothing to do.
      else yield* pipeline(read(), createGunzip({ chunkSize: CHUNK_BYTES }), () => {});
    } catch (error) {
      failToRead(error);
    }
  };
}

function* slices(whole: Buffer): Iterable<Buffer> {
  for (let at = 0; at < whole.length; at += CHUNK_BYTES) yield whole.subarray(at, at + CHUNK_BYTES);
}

/** `format` names the kind of file whose library threw. */
export function failToRead(error: unknown, format?: string): never {
  if (error instanceof InputError) throw error;
  const cause = format ? `the ${format} cannot be read: ${messageOf(error)}` : messageOf(error);
  throw new InputError(FAULTS.get((error as NodeJS.ErrnoException).code) ?? cause);
}
