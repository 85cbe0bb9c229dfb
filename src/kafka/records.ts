/** How ticks, commands, events and rejections are encoded as Kafka records. */
import { z } from "zod";
import { type Command, commandSchema, ownerOf } from "../engine/commands/commands.js";
import type { RiskEvent } from "../engine/events/events.js";
import type { Published } from "../engine/log.js";
import type { Rejection, Reply } from "../engine/partition.js";
import { messageOf } from "../input-error.js";
import { encodeTick } from "../market/feeds.js";
import { REJECTION_REASONS, type Tick, type Unreadable } from "../market/tick.js";
import { shorten } from "../market/tick-checks.js";
import { validate } from "../validate.js";
import type { RecordView } from "./client/protocol/batch-reader.js";
import type { OutgoingRecord } from "./client/protocol/batch-writer.js";
import type { Position } from "./client/protocol/places.js";

/** Marks a tick in Tailwatch's own format, on a topic that may otherwise carry a vendor's. */
const OWN_FORMAT = { name: Buffer.from("tailwatch"), value: Buffer.alloc(0) };
/** Little-endian doubles: when the input was received, then the forecast's snapshot. */
const FIGURES = Buffer.from("figures");
/** On a command that a client waits for: the offset, in digits, below which the partition's ticks come first. */
const TICKS_BEFORE = Buffer.from("ticks-before");
/** On a re-keyed tick: `topic/partition/offset` of the record that it was read from. */
const ORIGIN = Buffer.from("origin");
const REPLY = { name: Buffer.from("reply"), value: Buffer.alloc(0) };
const KEPT_LENGTH = 1000;

const rejectionSchema = z.object({
  reason: z.enum(REJECTION_REASONS),
  detail: z.string(),
  message: z.string(),
  asset: z.string().nullable(),
});

export function tickRecord(tick: Tick): OutgoingRecord {
  return { key: tick.asset, value: encodeTick(tick), header: OWN_FORMAT };
}

export function isOwnTick(record: RecordView): boolean {
  return record.hasHeader(OWN_FORMAT.name);
}

export function rekeyedTickRecord(tick: Tick, { topic, partition, offset }: Position): OutgoingRecord {
  const header = { name: ORIGIN, value: `${topic}/${partition}/${offset}` };
  return { key: tick.asset, value: encodeTick(tick), header };
}

/** Left as bytes, because only a rejection needs it. */
export function originHeader(record: RecordView): Buffer | undefined {
  return record.header(ORIGIN);
}

export function readOrigin(header: Buffer): Position {
  const [topic = "", partition, offset] = header.toString().split("/");
  return { topic, partition: Number(partition), offset: Number(offset) };
}

export function commandRecord(command: Command, ticksBefore?: number): OutgoingRecord {
  const header = ticksBefore === undefined ? undefined : promptRecord(ticksBefore).header;
  return { key: ownerOf(command), value: JSON.stringify(command), header };
}

/** Holds no command. It asks the owner to commit as soon as it has processed the ticks below `ticksBefore`. */
export function promptRecord(ticksBefore: number): OutgoingRecord {
  return { key: null, value: "", header: { name: TICKS_BEFORE, value: String(ticksBefore) } };
}

export function readTicksBefore(record: RecordView): number | undefined {
  const header = record.header(TICKS_BEFORE);
  return header && (Number(header.toString()) || 0);
}

export function readCommand(record: RecordView): Command | Unreadable {
  return readAs(record, (value) => validate(commandSchema, value, "the command"));
}

/** A record of the trades topic: a trade or an array of them, keyed by portfolio. */
export function readTrades(record: RecordView): Command | Unreadable {
  return readAs(record, (value) => {
    if (!record.key) throw new Error("a trade needs its portfolio's id as its key");
    return validate(
      commandSchema,
      { op: "trade", portfolio: record.key, trades: [value].flat() },
      "the trade",
    );
  });
}

function readAs(record: RecordView, read: (value: unknown) => Command): Command | Unreadable {
  const text = record.text();
  try {
    return read(JSON.parse(text));
  } catch (error) {
    const message = shorten(text, KEPT_LENGTH);
    return { op: "unreadable", reason: "bad-command", detail: messageOf(error), message, asset: null };
  }
}

/**
 * `origin` is null for a message that never reached a topic, and for a tick rejected in a later batch than
 * its own.
 */
export function rejectionRecord(
  rejection: Omit<Rejection, "index">,
  origin: Position | null,
): OutgoingRecord {
  const { reason, detail, message, asset } = rejection;
  return { key: asset, value: JSON.stringify({ reason, detail, asset, message, origin }) };
}

export function readRejection(text: string): Rejection {
  return { ...rejectionSchema.parse(JSON.parse(text)), index: null };
}

/** All of a partition's replies share a key, so that compaction keeps just one. */
export function replyRecord(reply: Reply): OutgoingRecord {
  return { key: "reply", value: JSON.stringify(reply), header: REPLY };
}

/** Null for an event. */
export function readReply(record: RecordView): Reply | null {
  return record.hasHeader(REPLY.name) ? JSON.parse(record.text()) : null;
}

export function eventRecord(
  { event, snapshot = [] }: Omit<Published, "json">,
  json: Buffer,
  receivedAt: number,
  retained: number,
): OutgoingRecord {
  const figures = Buffer.allocUnsafe(8 * (1 + snapshot.length));
  const view = new DataView(figures.buffer, figures.byteOffset, figures.length);
  view.setFloat64(0, receivedAt, true);
  for (let i = 0; i < snapshot.length; i++) view.setFloat64(8 * (i + 1), snapshot[i]!, true);
  return { key: retentionKey(event, retained), value: json, header: { name: FIGURES, value: figures } };
}

/** Throws if Tailwatch did not write the record. */
export function readEvent(record: RecordView): { published: Published; receivedAt: number } {
  const figures = record.header(FIGURES);
  if (figures === undefined) throw new Error("Tailwatch did not write it");
  const json = record.text();
  let snapshot: number[] | undefined;
  if (figures.length > 8) {
    snapshot = [];
    for (let at = 8; at < figures.length; at += 8) snapshot.push(figures.readDoubleLE(at));
  }
  return { published: { event: JSON.parse(json), json, snapshot }, receivedAt: figures.readDoubleLE(0) };
}

/**
 * Compaction keeps the last event of each key, so cycling through a fixed set of keys keeps a bounded
 * history.
 */
function retentionKey(event: RiskEvent, retained: number): string {
  switch (event.type) {
    case "forecast":
      return `forecast/${event.seq % retained}/${event.asset}`;
    case "portfolio":
      return `portfolio/${event.seq % retained}/${event.portfolio}`;
    // Two sets are kept, because the latest forecast may have been made with the previous one.
    case "parameters":
      return `parameters/${event.version % 2}/${event.asset}`;
    // An alert is kept as long as its forecast, or a client that resumes from before it would silently miss
    // it.
    case "alert": {
      const kind = JSON.stringify([event.rule, event.name, event.side, event.state]);
      return `alert/${event.seq % retained}/${kind}/${event.asset}`;
    }
    // A deletion outlasts the statuses of a later asset of the same name, since it ends all that came before it.
    case "status":
      return `${event.status === "deleted" ? "deleted" : event.type}/${event.asset}`;
    default:
      return `${event.type}/${event.asset}`;
  }
}
