import { z } from "zod";
import type { StateRecord } from "../partition.js";
import { decodeRecord, encodeRecord } from "../state/codec.js";
import { type MemberForecast, memberForecastSchema } from "./member-reports.js";
import { journalKey } from "./records.js";

const BARS_PER_RECORD = 1000;

/** Format 1 has the first three alone. */
const journalRecordSchema = z.array(
  z.tuple([
    z.string(),
    z.number(),
    z.number().nullable(),
    z
      .object({
        price: z.number().optional(),
        gap: z.number().optional(),
        forecast: memberForecastSchema.optional(),
      })
      .optional(),
  ]),
);

export interface WaitingBar {
  readonly asset: string;
  readonly end: number;
  readonly return: number | null;
  readonly price?: number;
  readonly gap?: number;
  readonly forecast?: MemberForecast;
  /** Wall time. */
  readonly arrivedAt: number;
}

/** First in, first out, at a cost that does not grow with its length. */
export class BarQueue {
  private bars: WaitingBar[] = [];
  private start: number = 0;

  get length(): number {
    return this.bars.length - this.start;
  }

  get oldest(): WaitingBar | undefined {
    return this.bars[this.start];
  }

  get newest(): WaitingBar | undefined {
    return this.length > 0 ? this.bars.at(-1) : undefined;
  }

  push(bar: WaitingBar): void {
    this.bars.push(bar);
  }

  /** Puts earlier bars, oldest first, before those that wait. */
  prepend(bars: readonly WaitingBar[]): void {
    this.bars = [...bars, ...this.bars.slice(this.start)];
    this.start = 0;
  }

  dropOldest(): void {
    if (2 * ++this.start < this.bars.length) return;
    this.bars = this.bars.slice(this.start);
    this.start = 0;
  }
}

/** Stores each waiting bar once, so that a commit does not grow with the backlog. */
export class Journal {
  private records: { readonly index: number; readonly lastEnd: number }[] = [];
  private unsaved: WaitingBar[] = [];
  private pruneAt: number = BARS_PER_RECORD;
  private nextIndex: number = 0;
  private sweptTo: number = -Infinity;

  constructor(private readonly id: string) {}

  add(bar: WaitingBar, closed: number): void {
    this.unsaved.push(bar);
    if (this.unsaved.length < this.pruneAt) return;
    // A replay never saves, and must not hoard.
    this.unsaved = this.unsaved.filter(({ end }) => end > closed);
    this.pruneAt = 2 * this.unsaved.length + BARS_PER_RECORD;
  }

  /** Writes the bars that end after `closed`, and deletes the records that hold none. */
  save(changes: StateRecord[], closed: number): void {
    if (closed > this.sweptTo) {
      for (const { index, lastEnd } of this.records) {
        if (lastEnd <= closed) changes.push({ key: journalKey(this.id, index), value: null });
      }
      this.records = this.records.filter(({ lastEnd }) => lastEnd > closed);
      this.sweptTo = closed;
    }
    const waiting = this.unsaved.splice(0).filter(({ end }) => end > closed);
    for (let from = 0; from < waiting.length; from += BARS_PER_RECORD) {
      const bars = waiting.slice(from, from + BARS_PER_RECORD);
      changes.push(
        encodeRecord(
          journalKey(this.id, this.nextIndex),
          bars.map(({ asset, end, return: change, price, gap, forecast }) => [
            asset,
            end,
            change,
            { price, gap, forecast },
          ]),
        ),
      );
      this.remember(this.nextIndex, bars);
    }
  }

  load(state: ReadonlyMap<string, Uint8Array>, indices: readonly number[], now: number): WaitingBar[] {
    return indices.flatMap((index) => {
      const stored = decodeRecord(state, journalKey(this.id, index), journalRecordSchema);
      const bars = stored.map(([asset, end, change, rest]) => ({
        asset,
        end,
        return: change,
        ...rest,
        arrivedAt: now,
      }));
      this.remember(index, bars);
      return bars;
    });
  }

  private remember(index: number, bars: readonly WaitingBar[]): void {
    this.records.push({ index, lastEnd: Math.max(...bars.map(({ end }) => end)) });
    this.nextIndex = index + 1;
  }
}
