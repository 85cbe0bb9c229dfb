import { BehaviorSubject, filter, firstValueFrom } from "rxjs";
import type { Notes } from "../engine/following.js";
import type { Link } from "./client/network/link.js";
import { edgeOffsets } from "./client/offsets.js";
import type { Place } from "./client/protocol/places.js";
import { Cursor } from "./client/reader.js";
import type { Sender } from "./client/sender.js";

/** Notes in the first partition of a compacted topic, so that every instance reads them in one order. */
export class KafkaNotes implements Notes {
  /** The offset up to which the cursor from `open` has been read. */
  readonly progress: BehaviorSubject<number> = new BehaviorSubject(0);
  private readonly texts: Map<string, string> = new Map();
  private source: { readonly link: Link; readonly place: Place } | undefined;

  constructor(private readonly sender: Sender) {}

  async open(link: Link, topic: string): Promise<Cursor> {
    const place = { topic, partition: 0 };
    const [offset = 0] = await edgeOffsets(link, [place], "start");
    this.source = { link, place };
    this.progress.next(offset);
    return new Cursor(
      { ...place, offset },
      {
        record: (record) => {
          const { key = "" } = record;
          if (record.bytes() === null) this.texts.delete(key);
          else this.texts.set(key, record.text());
        },
        unreadable: (at, reason) => link.report(`offset ${at} of ${topic} is damaged: ${reason}`),
        outOfRange: () => undefined,
      },
    );
  }

  read(prefix: string): Map<string, string> {
    return new Map([...this.texts].filter(([key]) => key.startsWith(prefix)));
  }

  write(changes: ReadonlyMap<string, string | null>): Promise<void> {
    const { topic, partition } = this.source!.place;
    return this.sender.send((pending) => {
      for (const [key, value] of changes) pending.add(topic, partition, { key, value });
    });
  }

  async refresh(): Promise<void> {
    const { link, place } = this.source!;
    const [end = 0] = await edgeOffsets(link, [place], "end");
    await firstValueFrom(this.progress.pipe(filter((offset) => offset >= end)));
  }
}
