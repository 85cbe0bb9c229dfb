import type { RiskEvent } from "../engine/events/events.js";
import type { Published } from "../engine/log.js";
import type { Rejection } from "../engine/partition.js";
import { Ring } from "./ring.js";
import type { Sections, Write } from "./store.js";

const RECENT_EVENTS = 100_000;
const RECENT_REJECTIONS = 1000;
const RESTORED_AT_ONCE = 1000;

/** Goes before the event's JSON, on a line of its own, in a record of the latest events. */
interface Heading {
  readonly serial: number;
  readonly snapshot: Published["snapshot"];
}

/**
 * What the store keeps for clients: the latest event of each kind for each name, the most recent events
 * of all, and the most recent rejections.
 */
export class Retention {
  rejections: readonly Rejection[] = [];
  private readonly eventRing: Ring = new Ring("recent", RECENT_EVENTS);
  private readonly rejectionRing: Ring = new Ring("rejected", RECENT_REJECTIONS);

  /** The serial number of the newest event. */
  get serial(): number {
    return this.eventRing.serial;
  }

  /** Returns the stored events in their first order, parsed a part at a time to spare memory. */
  *restore(stored: Sections): Iterable<Published[]> {
    const rejected = this.rejectionRing.restore(stored.rejected);
    this.rejections = Array.from(rejected.values(), (text) => JSON.parse(text) as Rejection);

    const texts = this.eventRing.restore(stored.recent);
    const snapshots = new Map<number, Heading["snapshot"]>();
    for (const value of stored.latest.values()) {
      const [heading, json] = value.toString().split("\n") as [string, string];
      const { serial, snapshot } = JSON.parse(heading) as Heading;
      texts.set(serial, json);
      snapshots.set(serial, snapshot);
    }
    const ordered = [...texts].sort(([first], [second]) => first - second);
    for (let start = 0; start < ordered.length; start += RESTORED_AT_ONCE) {
      yield ordered.slice(start, start + RESTORED_AT_ONCE).map(([serial, json]) => ({
        event: JSON.parse(json) as RiskEvent,
        json,
        snapshot: snapshots.get(serial),
      }));
    }
  }

  keepEvents(published: readonly Published[], into: Write[]): void {
    const latest = new Map<string, [Heading, string]>();
    for (const { event, json, snapshot } of published) {
      this.eventRing.add(json, into);
      const slot = slotOf(event);
      if (slot !== null) latest.set(slot, [{ serial: this.eventRing.serial, snapshot }, json]);
    }
    for (const [key, [heading, json]] of latest) {
      into.push({ section: "latest", key, value: Buffer.from(`${JSON.stringify(heading)}\n${json}`) });
    }
  }

  keepRejections(rejections: readonly Rejection[], into: Write[]): void {
    if (rejections.length === 0) return;
    const kept = rejections.slice(-RECENT_REJECTIONS);
    for (const rejection of kept) this.rejectionRing.add(JSON.stringify(rejection), into);
    this.rejections = [...this.rejections, ...kept].slice(-RECENT_REJECTIONS);
  }
}

/** The key under which the latest event of its kind is stored. A newer event with that key replaces it. */
function slotOf(event: RiskEvent): string | null {
  switch (event.type) {
    case "gap":
      return null;
    case "alert":
      return JSON.stringify([
        event.type,
        event.asset,
        event.rule,
        event.name,
        event.side,
        ...(event.rule === "portfolio-limit" || !event.portfolio ? [] : ["portfolio"]),
      ]);
    // A deletion outlasts the statuses of a later asset of the same name, since it ends all that came before it.
    case "status":
      return JSON.stringify([event.status === "deleted" ? "deleted" : event.type, event.asset]);
    case "portfolio":
      return JSON.stringify([event.type, event.portfolio]);
    default:
      return JSON.stringify([event.type, event.asset]);
  }
}
