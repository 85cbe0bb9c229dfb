import { createRequire } from "node:module";
import { gunzipSync } from "node:zlib";
import { decompress as unzstd } from "fzstd";
import lz4 from "lz4js";

const snappy: { decompress(data: Buffer): Promise<Buffer> } = createRequire(import.meta.url)(
  "kafkajs-snappy",
)();

/** Decompresses a batch's records. `codec` is the compression type in the batch's attributes. */
export async function decompress(codec: number, data: Buffer): Promise<Buffer> {
  switch (codec) {
    case 1:
      return gunzipSync(data);
    case 2:
      return snappy.decompress(data);
    case 3:
      return asBuffer(lz4.decompress(data));
    case 4:
      return asBuffer(unzstd(data));
    default:
      throw new Error(`compression codec ${codec} is unknown`);
  }
}

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
