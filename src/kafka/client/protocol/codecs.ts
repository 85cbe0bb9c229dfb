import { gunzipSync, gzipSync } from "node:zlib";
import { decompress as unzstd } from "fzstd";
import lz4 from "lz4-napi";
import * as snappy from "snappy";

/** The compression types of a batch's attributes. */
export const CODECS = { none: 0, gzip: 1, snappy: 2, lz4: 3, zstd: 4 } as const;

/** Node 20 has no zstd of its own, and the library only decompresses. */
export type Compression = Exclude<keyof typeof CODECS, "zstd">;

/** Java's snappy library writes this, two 4-byte versions, and then blocks that each start with a length. */
const JAVA_SNAPPY = Buffer.from("\x82SNAPPY\0", "latin1");

export function compress(compression: Exclude<Compression, "none">, records: Buffer): Buffer {
  if (compression === "gzip") return gzipSync(records, { level: 1 });
  return compression === "snappy" ? snappy.compressSync(records) : lz4.compressFrameSync(records);
}

export function decompress(codec: number, data: Buffer): Buffer {
  switch (codec) {
    case CODECS.none:
      return data;
    case CODECS.gzip:
      return gunzipSync(data);
    case CODECS.snappy:
      return Buffer.concat(snappyBlocks(data).map((block) => snappy.uncompressSync(block) as Buffer));
    case CODECS.lz4:
      return lz4.decompressFrameSync(data);
    case CODECS.zstd: {
      const { buffer, byteOffset, byteLength } = unzstd(data);
      return Buffer.from(buffer, byteOffset, byteLength);
    }
    default:
      throw new Error(`compression codec ${codec} is unknown`);
  }
}

function snappyBlocks(data: Buffer): Buffer[] {
  if (!JAVA_SNAPPY.equals(data.subarray(0, JAVA_SNAPPY.length))) return [data];
  const blocks: Buffer[] = [];
  for (let at = JAVA_SNAPPY.length + 8; at < data.length; ) {
    const end = at + 4 + data.readUInt32BE(at);
    blocks.push(data.subarray(at + 4, end));
    at = end;
  }
  return blocks;
}
