import type { Tick, Unreadable } from "./tick.js";

/** What a Kafka record offers in place of a missing asset or time. */
export interface Envelope {
  readonly key?: string;
  readonly timestamp?: number;
}

/** Reads one feed's messages, appending a tick or a refusal for each one found. It never throws. */
export interface TickDecoder {
  /** Reads Tailwatch's own format, whatever feed this one reads. */
  readonly own: TickDecoder;
  /** One JSON text, which holds a tick or an array of them. */
  decodeText(text: string, into: (Tick | Unreadable)[], envelope?: Envelope): void;
  /** The same for UTF-8, and faster. */
  decodeBytes(
    data: Buffer,
    start: number,
    end: number,
    into: (Tick | Unreadable)[],
    envelope?: Envelope,
  ): void;
  /** The same for a value that is already parsed. */
  decodeValue(value: unknown, into: (Tick | Unreadable)[], envelope?: Envelope): void;
}
