import type { RiskEvent } from "../../engine/events/events.js";
import type { Published } from "../../engine/log.js";

/** The memory that an entry takes beyond its text: the string header, the object and its array slot. */
const ENTRY_OVERHEAD_BYTES = 96;

/** An event kept as JSON text, which takes a third of the memory of the parsed object. */
export interface Entry {
  readonly type: RiskEvent["type"];
  /** The asset or the portfolio's id. */
  readonly name: string;
  /** The seq of a forecast, alert or portfolio event, and the version of a parameter set. */
  readonly seq: number;
  readonly json: string;
}

/** The last forecast or portfolio event that a client had. A store restored from a backup gives its `seq` again. */
export interface LastSeen {
  readonly seq: number;
  readonly asOf?: string;
  readonly price?: number;
}

export function entryOf({ event, json }: Published): Entry {
  const name = event.type === "portfolio" ? event.portfolio : event.asset;
  const seq = event.type === "parameters" ? event.version : "seq" in event ? event.seq : 0;
  return { type: event.type, name, seq, json };
}

/** The latest state and the recent events of one asset or portfolio. */
export class EventHistory {
  /** The latest forecast or status, or the latest portfolio event. */
  latest: Entry | undefined;
  status: string | undefined;
  /** The seq of the latest forecast or portfolio event. */
  seq: number = 0;
  /** Of the latest forecast: its `asOf`, and the end of the bar that it is for. */
  asOf: string = "";
  until: number = 0;
  snapshot: readonly number[] | undefined;
  parameters: Entry | undefined;
  /**
   * The parameters that made the latest forecast. They differ from `parameters` between a load and the next
   * forecast.
   */
  forecastParameters: Entry | undefined;
  sparkline: number[] = [];
  /** Firing alerts by rule, name and side. Created at the first alert, because most assets never have one. */
  firing: Map<string, Entry> | undefined;
  readonly entries: Entry[] = [];
  bytes: number = 0;

  constructor(readonly name: string) {}

  remember(entry: Entry): void {
    this.entries.push(entry);
    this.bytes += sizeOf(entry);
  }

  trim(events: number, bytes: number): void {
    while (this.entries.length > events || this.bytes > bytes) {
      this.bytes -= sizeOf(this.entries.shift()!);
    }
  }

  /** The parameters, latest event and firing alerts, which a new subscriber is sent first. */
  current(): Entry[] {
    return [this.parameters, this.latest, ...(this.firing?.values() ?? [])].filter(
      (entry) => entry !== undefined,
    );
  }

  /** The last `limit` forecasts or portfolio events, with the events of the `others` types among them. */
  recent(others: readonly string[], limit: number = Infinity): Entry[] {
    const counted = this.entries.filter(isCounted);
    const start = limit < counted.length ? this.entries.indexOf(counted.at(-limit)!) : 0;
    return this.entries.slice(start).filter((entry) => isCounted(entry) || others.includes(entry.type));
  }

  /** All that followed the forecast or portfolio event `seq`, or why that cannot be told. */
  since(seq: number, seen: Omit<LastSeen, "seq"> = {}): Entry[] | "expired" | "unknown" {
    if (seq > this.seq) return "unknown";
    const place = this.entries.findLastIndex((entry) => isCounted(entry) && entry.seq === seq);
    if (place < 0 && seq > 0) return "expired";
    if (place >= 0 && !isSame(this.entries[place]!, seen)) return "unknown";
    const following = this.entries.slice(place + 1);
    return following.filter(isCounted).length === this.seq - seq ? following : "expired";
  }
}

function isSame({ json }: Entry, { asOf, price }: Omit<LastSeen, "seq">): boolean {
  if (asOf === undefined && price === undefined) return true;
  const event = JSON.parse(json) as { asOf: string; price?: number };
  return Date.parse(event.asOf) === Date.parse(asOf ?? event.asOf) && event.price === (price ?? event.price);
}

function isCounted(entry: Entry): boolean {
  return entry.type === "forecast" || entry.type === "portfolio";
}

function sizeOf(entry: Entry): number {
  return entry.json.length + ENTRY_OVERHEAD_BYTES;
}
