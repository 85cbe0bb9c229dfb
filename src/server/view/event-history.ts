import type { RiskEvent } from "../../engine/events/events.js";
import type { Published } from "../../engine/log.js";

/** A string's header, its entry and its place in the list. */
const ENTRY_OVERHEAD_BYTES = 96;

/** An event as the view keeps it: its text takes a third of the memory of its objects. */
export interface Entry {
  readonly type: RiskEvent["type"];
  /** The asset or the portfolio's id. */
  readonly name: string;
  /** The seq of a forecast, alert or portfolio event, and the version of a parameter set. */
  readonly seq: number;
  readonly json: string;
}

export function entryOf({ event, json }: Published): Entry {
  const name = event.type === "portfolio" ? event.portfolio : event.asset;
  const seq = event.type === "parameters" ? event.version : "seq" in event ? event.seq : 0;
  return { type: event.type, name, seq, json };
}

/** What is known of one asset or portfolio. */
export class EventHistory {
  /** The latest forecast or status, or the latest portfolio event. */
  latest: Entry | undefined;
  status: string | undefined;
  /** Of the latest forecast or portfolio event. */
  seq: number = 0;
  snapshot: readonly number[] | undefined;
  parameters: Entry | undefined;
  /** The set behind the latest forecast, which a newly loaded one has not yet replaced. */
  forecastParameters: Entry | undefined;
  sparkline: number[] = [];
  /** By rule, name and side. Made at the first alert, as most tracks never need one. */
  firing: Map<string, Entry> | undefined;
  readonly history: Entry[] = [];
  historyBytes: number = 0;

  constructor(readonly name: string) {}

  remember(entry: Entry): void {
    this.history.push(entry);
    this.historyBytes += sizeOf(entry);
  }

  trim(events: number, bytes: number): void {
    while (this.history.length > events || this.historyBytes > bytes) {
      this.historyBytes -= sizeOf(this.history.shift()!);
    }
  }

  /** The state of things, for a client that has seen nothing. */
  current(): Entry[] {
    return [this.parameters, this.latest, ...(this.firing?.values() ?? [])].filter(
      (entry) => entry !== undefined,
    );
  }

  /** The last `limit` forecasts or portfolio events, with the events of the `others` types among them. */
  recent(others: readonly string[], limit: number = Infinity): Entry[] {
    const counted = this.history.filter(isCounted);
    const start = limit < counted.length ? this.history.indexOf(counted.at(-limit)!) : 0;
    return this.history.slice(start).filter((entry) => isCounted(entry) || others.includes(entry.type));
  }

  /** All that followed the forecast or portfolio event `seq`, or why that cannot be told. */
  since(seq: number): Entry[] | "expired" | "unknown" {
    if (seq > this.seq) return "unknown";
    const place = this.history.findLastIndex((entry) => isCounted(entry) && entry.seq === seq);
    if (place < 0 && seq > 0) return "expired";
    const following = this.history.slice(place + 1);
    return following.filter(isCounted).length === this.seq - seq ? following : "expired";
  }
}

function isCounted(entry: Entry): boolean {
  return entry.type === "forecast" || entry.type === "portfolio";
}

function sizeOf(entry: Entry): number {
  return entry.json.length + ENTRY_OVERHEAD_BYTES;
}
