// A stored value is its format, the CRC-32C of its content, and the content. Numbers are little-endian.
import type { z } from "zod";
import { InputError } from "../../input-error.js";
import { crc32c } from "../../numerics/crc32c.js";
import { validate } from "../../validate.js";
import type { StateRecord } from "../partition.js";

/** Raise this, with a migration, whenever a stored record changes its meaning. */
export const STATE_FORMAT = 2;
const FIRST_FORMAT = 1;

const CHECKSUM_AT = 2;
export const CONTENT_AT = 6;

type State = ReadonlyMap<string, Uint8Array>;

/** Fill it from `CONTENT_AT`, then seal it. */
export function blankValue(contentBytes: number): Buffer {
  return Buffer.allocUnsafe(CONTENT_AT + contentBytes);
}

export function sealRecord(key: string, value: Buffer): StateRecord {
  value.writeUInt16LE(STATE_FORMAT, 0);
  value.writeUInt32LE(crc32c(value, CONTENT_AT), CHECKSUM_AT);
  return { key, value };
}

/** The whole value, checked. Its content starts at `CONTENT_AT`. */
export function openRecord(state: State, key: string): Buffer {
  const stored = state.get(key);
  if (stored === undefined) throw new InputError(`${placeOf(key)} is missing, so the store is damaged`);
  if (stored.length < CONTENT_AT) throw damagedRecord(key, "it is cut short");
  const value = Buffer.isBuffer(stored) ? stored : Buffer.from(stored);
  const format = formatOf(value);
  if (format > STATE_FORMAT) {
    throw new InputError(
      `${placeOf(key)} has format version ${format}, but this Tailwatch reads up to version ${STATE_FORMAT}: upgrade it`,
    );
  }
  if (format < FIRST_FORMAT) throw damagedRecord(key, "it has no format version");
  if (value.readUInt32LE(CHECKSUM_AT) !== crc32c(value, CONTENT_AT))
    throw damagedRecord(key, "its checksum is wrong");
  return value;
}

/** The format in which a value was written. Records of several formats can stand side by side in one store. */
export function formatOf(value: Buffer): number {
  return value.readUInt16LE(0);
}

/** A record whose content is JSON. */
export function encodeRecord(key: string, content: unknown): StateRecord {
  const json = JSON.stringify(content);
  const value = blankValue(Buffer.byteLength(json));
  value.write(json, CONTENT_AT);
  return sealRecord(key, value);
}

export function decodeRecord<Schema extends z.ZodType>(
  state: State,
  key: string,
  schema: Schema,
): z.output<Schema> {
  return decodeJson(key, openRecord(state, key).toString("utf8", CONTENT_AT), schema);
}

export function decodeJson<Schema extends z.ZodType>(
  key: string,
  json: string,
  schema: Schema,
): z.output<Schema> {
  return validate(schema, JSON.parse(json), `${placeOf(key)} is damaged`);
}

export function damagedRecord(key: string, fault: string): InputError {
  return new InputError(`${placeOf(key)} is damaged: ${fault}`);
}

function placeOf(key: string): string {
  return `stored state ${JSON.stringify(key)}`;
}
