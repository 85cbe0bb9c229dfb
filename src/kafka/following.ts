import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import { BehaviorSubject } from "rxjs";
import type { Following, FollowRequest, LoggedEvent } from "../engine/following.js";
import { messageOf } from "../input-error.js";
import { SECOND } from "../market/duration.js";
import type { Cluster } from "./client/network/cluster.js";
import { Link } from "./client/network/link.js";
import { edgeOffsets } from "./client/offsets.js";
import type { RecordView } from "./client/protocol/batch-reader.js";
import { nameOf, type Place } from "./client/protocol/places.js";
import { Cursor, LONGEST_WAIT, Reader } from "./client/reader.js";
import { Sender } from "./client/sender.js";
import type { Topic, Topics } from "./client/topics.js";
import { KafkaNotes } from "./notes.js";

const RETRY_AFTER_REFUSAL = 2 * SECOND;

/** By topic and partition. As JSON it is a position. */
type Offsets = Readonly<Record<string, number>>;

/** Reads the output topics, which keep every event for their retention time, where `.events` is compacted. */
export class KafkaFollowing implements Following {
  /** Whether this instance owns partition 0. */
  readonly leading: BehaviorSubject<boolean> = new BehaviorSubject(false);
  readonly notes: KafkaNotes;
  private readonly links: Set<Link> = new Set();
  private readonly closing: AbortController = new AbortController();
  private opened: { readonly topics: Topics; readonly alertsAtStart: Offsets } | undefined;

  constructor(
    private readonly cluster: Cluster,
    private readonly logger: Logger,
  ) {
    this.notes = new KafkaNotes(new Sender(this.newLink()));
  }

  /** Call before any partition is processed, so that a new receiver misses none of this run's alerts. */
  async open(admin: Link, topics: Topics): Promise<void> {
    const alertsAtStart = await offsetsAt(admin, placesIn([topics.alerts]), "end");
    const cursor = await this.notes.open(admin, topics.notes.name);
    this.opened = { topics, alertsAtStart };
    const link = this.newLink();
    const reader = new Reader(link, [cursor]);
    void this.repeat(link, this.closing.signal, async () => {
      await reader.read(LONGEST_WAIT);
      this.notes.progress.next(cursor.offset);
    });
  }

  follow(request: FollowRequest): Promise<void> {
    const link = this.newLink();
    request.signal.addEventListener("abort", () => link.close());
    let readBatch: (() => Promise<boolean>) | undefined;
    return new Promise((resolve) => {
      const reading = this.repeat(link, request.signal, async () => {
        readBatch ??= await this.openReader(link, request);
        if (await readBatch()) resolve();
      });
      void reading.then(resolve);
    });
  }

  close(): void {
    this.closing.abort();
    for (const link of this.links) link.close();
  }

  /** Gives a function that hands over one batch, and says whether all from before the opening has been read. */
  private async openReader(link: Link, { only, from, take }: FollowRequest): Promise<() => Promise<boolean>> {
    const { topics, alertsAtStart } = this.opened!;
    const { alerts, forecasts, portfolios, other } = topics;
    const places = placesIn(only === "alerts" ? [alerts] : [other, alerts, portfolios, forecasts]);
    const [starts, ends] = [await offsetsAt(link, places, "start"), await offsetsAt(link, places, "end")];
    const asked: Offsets = from !== undefined ? JSON.parse(from) : only === "alerts" ? alertsAtStart : {};
    // One partition alone can seem short after an election.
    const begun = Object.keys(ends).filter((key) => (asked[key] ?? 0) > 0);
    const startsOver = begun.length > 0 && begun.every((key) => asked[key]! > ends[key]!);
    const events: LoggedEvent[] = [];
    const cursors = places.map((place) =>
      this.cursorAt(place, (startsOver ? undefined : asked[nameOf(place)]) ?? starts[nameOf(place)]!, events),
    );
    const position = (): string =>
      JSON.stringify(Object.fromEntries(cursors.map((each) => [nameOf(each), each.offset])));
    const hasCaughtUp = (): boolean => cursors.every((cursor) => cursor.offset >= ends[nameOf(cursor)]!);
    const reader = new Reader(link, cursors);
    let isFirst = true;
    return async () => {
      if (!isFirst) await reader.read(LONGEST_WAIT);
      await take({ events: events.splice(0), position: position(), startsOver: isFirst && startsOver });
      isFirst = false;
      return hasCaughtUp();
    };
  }

  private cursorAt(place: Place, offset: number, into: LoggedEvent[]): Cursor {
    const skipped = (at: number, reason: string): void =>
      this.logger.warn({ ...place, offset: at }, `skipped records of ${place.topic}: ${reason}`);
    return new Cursor(
      { ...place, offset },
      {
        record(record) {
          try {
            into.push(loggedEventOf(record));
          } catch (error) {
            skipped(record.offset, messageOf(error));
          }
        },
        unreadable: skipped,
        outOfRange: (at) => skipped(at, "the broker no longer has them"),
      },
    );
  }

  private async repeat(link: Link, signal: AbortSignal, task: () => Promise<void>): Promise<void> {
    const isOver = (): boolean => signal.aborted || this.closing.signal.aborted;
    while (!isOver()) {
      await task().catch(async (error: unknown) => {
        if (isOver()) return;
        link.report(messageOf(error));
        await sleep(RETRY_AFTER_REFUSAL, undefined, { signal: this.closing.signal }).catch(() => undefined);
      });
    }
    link.close();
    this.links.delete(link);
  }

  private newLink(): Link {
    const link = new Link(this.cluster);
    this.links.add(link);
    if (this.closing.signal.aborted) link.close();
    return link;
  }
}

/** Anyone may write to an output topic, so what the followers rely on is checked. */
function loggedEventOf(record: RecordView): LoggedEvent {
  const json = record.text();
  const event = JSON.parse(json);
  const hasTime = event.asOf === null || Number.isFinite(Date.parse(event.asOf));
  if (typeof (event.asset ?? event.portfolio) !== "string" || !hasTime) throw new Error("it is no event");
  return { event, json, committedAt: record.timestamp ?? Date.now() };
}

function placesIn(topics: readonly Topic[]): Place[] {
  return topics.flatMap(({ name, partitions }) =>
    Array.from({ length: partitions }, (_, partition) => ({ topic: name, partition })),
  );
}

async function offsetsAt(link: Link, places: readonly Place[], edge: "start" | "end"): Promise<Offsets> {
  const offsets = await edgeOffsets(link, places, edge);
  return Object.fromEntries(places.map((place, index) => [nameOf(place), offsets[index]!]));
}
