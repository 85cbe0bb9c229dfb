import type { IgnoredKind } from "./formats/feed-formats.js";
import type { Tick, Unreadable } from "./tick.js";

/** What a Kafka record offers in place of a missing asset or time. */
export interface Envelope {
  readonly key?: string;
  readonly timestamp?: number;
}

/** Takes what is decoded. An array will do. */
export interface TickSink {
  push(input: Tick | Unreadable): unknown;
}

/** Reads one feed's messages, appending a tick or a refusal for each one found. Only the sink may throw. */
export interface TickDecoder {
  /** Reads Tailwatch's own format, whatever feed this one reads. */
  readonly own: TickDecoder;
  /** How many sound messages or records have given no tick so far, by kind. */
  readonly ignored: ReadonlyMap<IgnoredKind, number>;
  /** One JSON text, which holds a tick or an array of them. */
  decodeText(text: string, into: TickSink, envelope?: Envelope): void;
  /** The same for UTF-8, and faster. */
  decodeBytes(data: Buffer, start: number, end: number, into: TickSink, envelope?: Envelope): void;
  /** The same for a value that is already parsed. */
  decodeValue(value: unknown, into: TickSink, envelope?: Envelope): void;
}
