// A record's key is its section's code and its name. Its value is a checksum and the content.
import { createHash } from "node:crypto";
import { crc32c } from "../numerics/crc32c.js";

const CHECKSUM_BYTES = 4;
const LENGTH_BYTES = 4;
/** LMDB's own limit. */
const LONGEST_KEY_BYTES = 1978;
/** Added to the section's code when the key holds only a digest of the name, and the value starts with the name. */
const HASHED = 0x80;

export interface StoredRecord {
  readonly code: number;
  readonly name: string;
  readonly content: Buffer;
}

export function encodeRecord(
  code: number,
  name: string,
  content: Uint8Array | null,
): { key: Buffer; value: Buffer | null } {
  // UTF-16 keeps every JavaScript string apart; UTF-8 would merge lone surrogates.
  const key = Buffer.allocUnsafe(1 + 2 * name.length);
  key[0] = code;
  key.write(name, 1, "utf16le");
  if (key.length <= LONGEST_KEY_BYTES) return { key, value: content && withChecksum(key, content) };
  const hashed = Buffer.concat([Buffer.of(code | HASHED), createHash("sha256").update(key).digest()]);
  const length = Buffer.allocUnsafe(LENGTH_BYTES);
  length.writeUInt32LE(key.length - 1);
  return {
    key: hashed,
    value: content && withChecksum(hashed, Buffer.concat([length, key.subarray(1), content])),
  };
}

/** Null if it does not match its checksum. */
export function decodeRecord(key: Buffer, value: Buffer): StoredRecord | null {
  const content = value.subarray(CHECKSUM_BYTES);
  if (value.length < CHECKSUM_BYTES || value.readInt32LE() !== checksum(key, content)) return null;
  const code = key[0]!;
  if (code < HASHED) return { code, name: key.toString("utf16le", 1), content };
  const nameEnd = LENGTH_BYTES + content.readUInt32LE();
  return {
    code: code - HASHED,
    name: content.toString("utf16le", LENGTH_BYTES, nameEnd),
    content: content.subarray(nameEnd),
  };
}

function withChecksum(key: Buffer, content: Uint8Array): Buffer {
  const value = Buffer.allocUnsafe(CHECKSUM_BYTES + content.length);
  value.writeInt32LE(checksum(key, content));
  value.set(content, CHECKSUM_BYTES);
  return value;
}

function checksum(key: Uint8Array, value: Uint8Array): number {
  return crc32c(key) ^ crc32c(value);
}
