import type { RiskEvent } from "../engine/events.js";
import type { Published } from "../engine/log.js";
import type { Rejection } from "../engine/partition.js";
import type { Section, Write } from "./store.js";

const RECENT_EVENTS = 100_000;
const RECENT_REJECTIONS = 1000;

type Records = ReadonlyMap<string, Buffer>;

/**
 * What the store keeps besides the engine's state: the latest event of each kind for each name, the most
 * recent events of all, and the most recent rejections. Events and rejections are numbered as they come.
 */
export class Retention {
  private eventCount: number = 0;
  private rejectionCount: number = 0;
  private rejections: readonly Rejection[] = [];

  /** Takes up the numbering, and returns the stored events in their first order. */
  restore(stored: Record<Section, Records>): Published[] {
    const events = new Map<number, Published>();
    for (const [serial, value] of stored.recent) events.set(Number(serial), publishedOf(value.toString()));
    for (const value of stored.latest.values()) {
      const [head, json] = value.toString().split("\n") as [string, string];
      const { serial, snapshot } = JSON.parse(head) as { serial: number; snapshot?: number[] };
      events.set(serial, { ...publishedOf(json), snapshot });
    }
    const ordered = [...events].sort(bySerial);
    this.eventCount = ordered.at(-1)?.[0] ?? 0;

    const rejected = [...stored.rejected].map(([key, value]) => [Number(key), value] as const).sort(bySerial);
    this.rejectionCount = rejected.at(-1)?.[0] ?? 0;
    this.rejections = rejected.map(([, value]) => JSON.parse(value.toString()) as Rejection);
    return ordered.map(([, published]) => published);
  }

  recentRejections(): readonly Rejection[] {
    return this.rejections;
  }

  /** The writes that keep these and drop what they displace. */
  keep(published: readonly Published[], rejections: readonly Rejection[]): Write[] {
    return [...this.keepEvents(published), ...this.keepRejections(rejections)];
  }

  private *keepEvents(published: readonly Published[]): Iterable<Write> {
    const latest = new Map<string, [number, Published]>();
    for (const item of published) {
      const serial = ++this.eventCount;
      yield* rotate("recent", serial, item.json, RECENT_EVENTS);
      const slot = slotOf(item.event);
      if (slot !== null) latest.set(slot, [serial, item]);
    }
    for (const [key, [serial, { json, snapshot }]] of latest) {
      yield {
        section: "latest",
        key,
        value: Buffer.from(`${JSON.stringify({ serial, snapshot })}\n${json}`),
      };
    }
  }

  private *keepRejections(rejections: readonly Rejection[]): Iterable<Write> {
    if (rejections.length === 0) return;
    const kept = rejections.slice(-RECENT_REJECTIONS);
    for (const rejection of kept) {
      yield* rotate("rejected", ++this.rejectionCount, JSON.stringify(rejection), RECENT_REJECTIONS);
    }
    this.rejections = [...this.rejections, ...kept].slice(-RECENT_REJECTIONS);
  }
}

function* rotate(section: Section, serial: number, text: string, capacity: number): Iterable<Write> {
  // Keys of one length sort by number, so each commit touches only the two ends of the section.
  const keyOf = (count: number): string => String(count).padStart(16, "0");
  yield { section, key: keyOf(serial), value: Buffer.from(text) };
  if (serial > capacity) yield { section, key: keyOf(serial - capacity), value: null };
}

/** Events that share a slot supersede each other. */
function slotOf(event: RiskEvent): string | null {
  switch (event.type) {
    case "gap":
      return null;
    case "alert":
      return JSON.stringify([event.type, event.asset, event.rule, event.name, event.side]);
    case "portfolio":
      return JSON.stringify([event.type, event.portfolio]);
    default:
      return JSON.stringify([event.type, event.asset]);
  }
}

function publishedOf(json: string): Published {
  return { event: JSON.parse(json) as RiskEvent, json };
}

function bySerial(first: readonly [number, unknown], second: readonly [number, unknown]): number {
  return first[0] - second[0];
}
