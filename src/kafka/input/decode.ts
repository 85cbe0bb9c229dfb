import { messageOf } from "../../input-error.js";
import type { Tick, Unreadable } from "../../market/tick.js";
import type { TickDecoder } from "../../market/tick-decoder.js";
import type { RecordView } from "../client/protocol/batch-reader.js";
import { isOwnTick, originHeader, readCommand, readTicksBefore, readTrades } from "../records.js";
import type { SchemaRegistry } from "../registry/schema-registry.js";
import type { Decode } from "./input-queue.js";

/** Schema Registry's framing: a zero byte, which no JSON starts with, and the schema's id. */
const FRAME_BYTES = 5;
const KEPT_BYTES = 750;

type Decoded = Tick | Unreadable;

export function tickDecode(feed: TickDecoder, registry: SchemaRegistry | undefined): Decode {
  return (record, inputs) => {
    const { data, valueStart, valueEnd } = record;
    const into = inputs as Decoded[];
    if (data[valueStart] === 0 && valueEnd - valueStart >= FRAME_BYTES)
      return readFramed(record, feed, registry, into);
    (isOwnTick(record) ? feed.own : feed).decodeBytes(data, valueStart, valueEnd, into, record);
    return undefined;
  };
}

/** A topic of commands also carries re-keyed ticks, and prompts, which hold nothing. */
export function commandDecode(feed: TickDecoder): Decode {
  return (record, into) => {
    const { data, valueStart, valueEnd } = record;
    if (originHeader(record)) feed.own.decodeBytes(data, valueStart, valueEnd, into as Decoded[]);
    else if (valueEnd > valueStart || readTicksBefore(record) === undefined) into.push(readCommand(record));
    return undefined;
  };
}

export const tradeDecode: Decode = (record, into) => {
  into.push(readTrades(record));
  return undefined;
};

function readFramed(
  record: RecordView,
  feed: TickDecoder,
  registry: SchemaRegistry | undefined,
  into: Decoded[],
): Promise<void> | undefined {
  const value = record.bytes()!;
  const id = value.readUInt32BE(1);
  const read = registry?.readerOf(id) ?? new Error("kafka.schemaRegistry.url is not set");
  if (read instanceof Promise) return read;
  try {
    if (read instanceof Error) throw read;
    const message = read(value.subarray(FRAME_BYTES));
    if (typeof message === "string") feed.decodeText(message, into, record);
    else feed.decodeValue(message, into, record);
  } catch (error) {
    const detail = `the message cannot be read with schema ${id}: ${messageOf(error)}`;
    const message = value.toString("base64", 0, KEPT_BYTES);
    into.push({ op: "unreadable", reason: "malformed", detail, message, asset: null });
  }
  return undefined;
}
