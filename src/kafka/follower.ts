import type { Logger } from "pino";
import type { Delivery, Published } from "../engine/log.js";
import type { Rejection } from "../engine/partition.js";
import { messageOf } from "../input-error.js";
import { SECOND } from "../market/duration.js";
import type { AssetLocations } from "./asset-locations.js";
import type { Link } from "./client/network/link.js";
import { edgeOffsets } from "./client/offsets.js";
import type { RecordView } from "./client/protocol/batch-reader.js";
import { type Position, placesOf } from "./client/protocol/places.js";
import { Cursor, LONGEST_WAIT, Reader } from "./client/reader.js";
import type { Topic, Topics } from "./client/topics.js";
import { readEvent, readRejection, readReply } from "./records.js";

const RECENT_REJECTIONS = 100;
/** Longer than it takes to replace a lost leader. */
const CUT_OFF_AFTER = 30 * SECOND;

interface FollowerOptions {
  readonly link: Link;
  readonly topics: Topics;
  readonly locations: AssetLocations;
  readonly logger: Logger;
  readonly deliver: (delivery: Delivery) => void;
}

interface Span extends Position {
  /** The partition's end offset when this instance started. Earlier events are history, not live updates. */
  readonly end: number;
}

/** Reads the committed events and rejections of every partition, whichever instance wrote them. */
export class Follower {
  /** Whether every event from before this instance started has been delivered. */
  loaded: boolean = false;
  private readonly reader: Reader;
  private readonly backlog: { readonly cursor: Cursor; readonly end: number }[];
  private readonly deliveries: (Delivery & { published: Published[] })[] = [];
  /** Left as text, because a flood of rejections may never be looked at. */
  private rejections: { readonly time: number; readonly text: string }[] = [];

  static async open(options: FollowerOptions): Promise<Follower> {
    const { link, topics } = options;
    return new Follower(options, await spansOf(link, topics.events), await spansOf(link, topics.rejected));
  }

  private constructor(
    private readonly options: FollowerOptions,
    events: readonly Span[],
    rejected: readonly Span[],
  ) {
    this.backlog = events.map((span) => ({
      cursor: this.follow(span, (record) => this.takeEvent(record, span)),
      end: span.end,
    }));
    const tails = rejected.map((span) =>
      // Twice as many offsets, because transaction markers take them too.
      this.follow({ ...span, offset: Math.max(span.offset, span.end - 2 * RECENT_REJECTIONS) }, (record) => {
        this.rejections.push({ time: record.timestamp ?? 0, text: record.text() });
      }),
    );
    this.reader = new Reader(options.link, [...this.backlog.map(({ cursor }) => cursor), ...tails]);
  }

  get trouble(): string | null {
    return this.reader.trouble;
  }

  /** Why this instance has long been missing events that the cluster has; undefined if it has not. */
  get cutOff(): string | undefined {
    const { metadata } = this.options.link.cluster;
    const isCutOff = ({ cursor }: { cursor: Cursor }): boolean =>
      cursor.trouble !== null &&
      performance.now() - cursor.troubledAt > CUT_OFF_AFTER &&
      !!metadata.leaderOf(cursor);
    return this.backlog.find(isCutOff)?.cursor.trouble ?? undefined;
  }

  recentRejections(): Rejection[] {
    return this.rejections.flatMap(({ text }) => {
      try {
        return [readRejection(text)];
      } catch {
        return [];
      }
    });
  }

  /** Runs until the link is closed. */
  async run(): Promise<never> {
    for (;;) {
      this.loaded ||= this.backlog.every(({ cursor, end }) => cursor.offset >= end);
      await this.reader.read(LONGEST_WAIT);
      this.rejections = this.rejections.sort((a, b) => a.time - b.time).slice(-RECENT_REJECTIONS);
      for (const delivery of this.deliveries.splice(0)) this.options.deliver(delivery);
    }
  }

  private follow(start: Position, take: (record: RecordView) => void): Cursor {
    const { topic, partition } = start;
    const skipped = (offset: number, reason: string): void =>
      this.options.logger.warn({ topic, partition, offset }, `skipped records of ${topic}: ${reason}`);
    return new Cursor(start, {
      record(record) {
        try {
          take(record);
        } catch (error) {
          skipped(record.offset, messageOf(error));
        }
      },
      unreadable: skipped,
      outOfRange: (offset) => skipped(offset, "the broker no longer has them"),
    });
  }

  private takeEvent(record: RecordView, { partition, end }: Span): void {
    const retained = record.offset < end;
    const reply = readReply(record);
    if (reply !== null) {
      if (!retained) this.deliveries.push({ published: [], replies: [reply], retained });
      return;
    }
    const { published, receivedAt } = readEvent(record);
    if (!this.options.locations.admit(published.event, partition, retained)) return;
    const last = this.deliveries.at(-1);
    if (last?.retained === retained && (retained || last.receivedAt === receivedAt))
      last.published.push(published);
    else
      this.deliveries.push({
        published: [published],
        retained,
        receivedAt: retained ? undefined : receivedAt,
      });
  }
}

async function spansOf(link: Link, { name, partitions }: Topic): Promise<Span[]> {
  const places = placesOf(name, partitions);
  const starts = await edgeOffsets(link, places, "start");
  const ends = await edgeOffsets(link, places, "stable");
  return places.map((place, i) => ({ ...place, offset: starts[i]!, end: ends[i]! }));
}
