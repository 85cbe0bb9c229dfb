import type { z } from "zod";
import { InputError } from "../input-error.js";
import { hashText } from "../numerics/random.js";
import { validate } from "../validate.js";
import type { StateRecord } from "./partition.js";

/** Raise this, with a migration, whenever a stored record changes its meaning. */
export const STATE_FORMAT = 1;

const HEADER = /^\[(\d+),(\d+),/;

/** A stored value is the JSON `[format, checksum, content]`. */
export function encodeRecord(key: string, content: unknown): StateRecord {
  const json = JSON.stringify(content);
  return { key, value: Buffer.from(`[${STATE_FORMAT},${hashText(json)},${json}]`) };
}

export function decodeRecord<Schema extends z.ZodType>(
  state: ReadonlyMap<string, Uint8Array>,
  key: string,
  schema: Schema,
): z.output<Schema> {
  const place = `stored state ${JSON.stringify(key)}`;
  const value = state.get(key);
  if (value === undefined) throw new InputError(`${place} is missing, so the store is damaged`);
  const text = Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString();
  const [header = "", format, checksum] = HEADER.exec(text) ?? [];
  if (Number(format) > STATE_FORMAT) {
    throw new InputError(
      `${place} has format version ${format}, but this Tailwatch reads up to version ${STATE_FORMAT}: upgrade it`,
    );
  }
  const json = text.slice(header.length, -1);
  if (Number(checksum) !== hashText(json)) throw new InputError(`${place} is damaged: its checksum is wrong`);
  return validate(schema, JSON.parse(json), `${place} is damaged`);
}
