import { setImmediate as nextTurn } from "node:timers/promises";
import { BehaviorSubject } from "rxjs";
import type { Following, FollowRequest, LoggedEvent, Notes } from "../engine/following.js";
import type { Published } from "../engine/log.js";
import { keyOf } from "./ring.js";
import type { Store, Write } from "./store.js";

const READ_AT_ONCE = 5000;

/**
 * A position is the serial number of an event. The store keeps far more recent events than a follower may
 * leave unsaved, so one that crashed finds what it missed there.
 */
export class EmbeddedFollowing implements Following, Notes {
  readonly notes: Notes = this;
  readonly leading: BehaviorSubject<boolean> = new BehaviorSubject(true);
  private readonly followers: Set<FollowRequest> = new Set();
  private readonly texts: Map<string, string> = new Map();
  private store: Store | undefined;
  private serialAtStart: number = 0;
  private serial: number = 0;

  open(store: Store, notes: ReadonlyMap<string, Buffer>, serial: number): void {
    this.store = store;
    this.serialAtStart = this.serial = serial;
    for (const [key, value] of notes) this.texts.set(key, value.toString());
  }

  close(): void {
    this.store = undefined;
  }

  /** Call after each commit, with the serial number of its last event. */
  async tell(published: readonly Published[], serial: number): Promise<void> {
    this.serial = serial;
    for (const follower of [...this.followers]) {
      if (follower.signal.aborted) this.followers.delete(follower);
      else await give(follower, published, serial);
    }
  }

  async follow(request: FollowRequest): Promise<void> {
    const start = request.only === null ? 0 : this.serialAtStart;
    // A position beyond the store is from before a backup was restored.
    let serial = Number(request.from) <= this.serialAtStart ? Number(request.from) : start;
    do {
      await nextTurn();
      if (this.store === undefined || request.signal.aborted) return;
      const records = this.store.readAfter("recent", keyOf(serial), READ_AT_ONCE);
      serial = records.length === 0 ? this.serial : Number(records.at(-1)!.name);
      const texts = records.map(({ content }) => content.toString());
      await give(
        request,
        texts.map((json) => ({ event: JSON.parse(json), json })),
        serial,
      );
    } while (serial < this.serial);
    this.followers.add(request);
  }

  read(prefix: string): Map<string, string> {
    return new Map([...this.texts].filter(([key]) => key.startsWith(prefix)));
  }

  async write(changes: ReadonlyMap<string, string | null>): Promise<void> {
    if (this.store === undefined) throw new Error("the store is closed");
    this.store.commit(
      Array.from(
        changes,
        ([key, text]): Write => ({ section: "notes", key, value: text === null ? null : Buffer.from(text) }),
      ),
    );
    for (const [key, text] of changes) {
      if (text === null) this.texts.delete(key);
      else this.texts.set(key, text);
    }
  }

  async refresh(): Promise<void> {}
}

function give(follower: FollowRequest, published: readonly Published[], serial: number): Promise<void> {
  const committedAt = Date.now();
  const wanted = follower.only === null ? published : published.filter(({ event }) => event.type === "alert");
  const events = wanted.map(({ event, json }): LoggedEvent => ({ event, json, committedAt }));
  return follower.take({ events, position: String(serial) });
}
