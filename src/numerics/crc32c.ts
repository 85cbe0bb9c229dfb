/** CRC-32C (Castagnoli), eight bytes a step by the slicing method. Exact. */

const POLYNOMIAL = 0x82f63b78;

/** Slice k holds the effect of a byte that k more bytes follow. */
const TABLE = new Int32Array(8 * 256);
for (let byte = 0; byte < 256; byte++) {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ POLYNOMIAL : crc >>> 1;
  TABLE[byte] = crc;
}
for (let i = 256; i < TABLE.length; i++) TABLE[i] = (TABLE[i - 256]! >>> 8) ^ TABLE[TABLE[i - 256]! & 0xff]!;

export function crc32c(data: Uint8Array, from: number = 0): number {
  let crc = -1;
  let at = from;
  for (const last = data.length - 8; at <= last; at += 8) {
    crc =
      TABLE[1792 + ((crc ^ data[at]!) & 0xff)]! ^
      TABLE[1536 + (((crc >>> 8) ^ data[at + 1]!) & 0xff)]! ^
      TABLE[1280 + (((crc >>> 16) ^ data[at + 2]!) & 0xff)]! ^
      TABLE[1024 + ((crc >>> 24) ^ data[at + 3]!)]! ^
      TABLE[768 + data[at + 4]!]! ^
      TABLE[512 + data[at + 5]!]! ^
      TABLE[256 + data[at + 6]!]! ^
      TABLE[data[at + 7]!]!;
  }
  for (; at < data.length; at++) crc = TABLE[(crc ^ data[at]!) & 0xff]! ^ (crc >>> 8);
  return ~crc >>> 0;
}
