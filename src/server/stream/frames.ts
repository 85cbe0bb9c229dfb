import type { Entry } from "../view/event-history.js";

const FINAL_TEXT_FRAME = 0x81;
/** A client's backlog is checked only between chunks, so it can exceed its limit by this much. */
const CHUNK_CHARACTERS = 128 * 1024;

/** Consecutive events as WebSocket frames, ready to be written to any number of sockets. */
export interface Chunk {
  readonly entries: readonly Entry[];
  readonly frames: Buffer;
}

export function chunksOf(entries: readonly Entry[], frameOf: (entry: Entry) => Buffer): Chunk[] {
  const chunks: Chunk[] = [];
  for (let start = 0, end = 0; start < entries.length; start = end) {
    for (let size = 0; end < entries.length && size < CHUNK_CHARACTERS; end++)
      size += entries[end]!.json.length;
    const run = entries.slice(start, end);
    chunks.push({ entries: run, frames: Buffer.concat(run.map(frameOf)) });
  }
  return chunks;
}

/** One unmasked text frame (RFC 6455, section 5.2). `ws` would frame it again for every client. */
export function textFrame(text: string): Buffer {
  const length = Buffer.byteLength(text);
  const header = length < 126 ? 2 : length < 65_536 ? 4 : 10;
  const frame = Buffer.allocUnsafe(header + length);
  frame[0] = FINAL_TEXT_FRAME;
  frame[1] = header === 2 ? length : header === 4 ? 126 : 127;
  if (header === 4) frame.writeUInt16BE(length, 2);
  if (header === 10) frame.writeBigUInt64BE(BigInt(length), 2);
  frame.write(text, header);
  return frame;
}
