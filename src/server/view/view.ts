import { Subject } from "rxjs";
import type { AlertEvent } from "../../engine/events/event-parts.js";
import type { ForecastEvent, RiskEvent } from "../../engine/events/events.js";
import type { Delivery, Published } from "../../engine/log.js";
import { SPARKLINE_LENGTH } from "../bodies.js";
import type { ServerSettings } from "../settings.js";
import { type Entry, EventHistory, entryOf } from "./event-history.js";

const RECENT_ALERTS = 1000;
const UNFITTED: ReadonlySet<string> = new Set(["collecting", "flat", "warming"]);

export interface AlertEntry extends Entry {
  readonly asOf: string;
  readonly rule: AlertEvent["rule"];
}

/** The committed events of every asset and portfolio, as far as routes and new clients need them. */
export class View {
  readonly assets: Map<string, EventHistory> = new Map();
  readonly portfolios: Map<string, EventHistory> = new Map();
  readonly recentAlerts: AlertEntry[] = [];
  /** By the entry that each one's track holds. */
  readonly firingAlerts: Map<Entry, AlertEntry> = new Map();
  /** Newly committed events, once the view shows them. */
  readonly updates: Subject<readonly Entry[]> = new Subject();
  private historyBytes: number = 0;

  constructor(private readonly budget: ServerSettings["history"]) {}

  apply({ published, retained }: Delivery): void {
    const entries = published.map((item) => this.record(item));
    // Kafka gives back what it retained a partition at a time, so the last to come are not the latest.
    if (retained) this.recentAlerts.sort(byTime);
    this.recentAlerts.splice(0, Math.max(0, this.recentAlerts.length - RECENT_ALERTS));
    if (this.historyBytes > this.budget.memoryBytes) this.rebalance();
    if (!retained) this.updates.next(entries);
  }

  *tracks(): Iterable<EventHistory> {
    yield* this.assets.values();
    yield* this.portfolios.values();
  }

  private record(published: Published): Entry {
    const { event } = published;
    const entry = entryOf(published);
    const tracks = concernsPortfolio(event) ? this.portfolios : this.assets;
    const track = tracks.get(entry.name) ?? new EventHistory(entry.name);
    tracks.set(entry.name, track);

    if (event.type === "alert") this.recordAlert(track, event, entry);
    else if (event.type === "parameters") track.parameters = entry;
    else if (event.type !== "gap") {
      track.latest = entry;
      track.status = event.status;
      track.snapshot = published.snapshot;
      // A change of settings can make an asset start afresh, which no `parameters` event announces.
      if (UNFITTED.has(event.status)) track.parameters = undefined;
      if (event.type !== "status") track.seq = event.seq;
      if (event.type === "forecast") recordForecast(track, event);
    }

    this.historyBytes -= track.historyBytes;
    if (event.type === "portfolio" && event.status === "deleted") {
      tracks.delete(entry.name);
      return entry;
    }
    track.remember(entry);
    track.trim(this.budget.events, this.share());
    this.historyBytes += track.historyBytes;
    return entry;
  }

  private recordAlert(track: EventHistory, alert: AlertEvent, entry: Entry): void {
    const listed = { ...entry, asOf: alert.asOf, rule: alert.rule };
    track.firing ??= new Map();
    const key = `${alert.rule} ${alert.side} ${alert.name}`;
    const former = track.firing.get(key);
    if (former) this.firingAlerts.delete(former);
    if (alert.state === "firing") {
      track.firing.set(key, entry);
      this.firingAlerts.set(entry, listed);
    } else {
      track.firing.delete(key);
    }
    this.recentAlerts.push(listed);
  }

  /** Nine tenths of an equal share, so that new names seldom force a pass over all the old ones. */
  private share(): number {
    return (0.9 * this.budget.memoryBytes) / (this.assets.size + this.portfolios.size);
  }

  /** Cuts the histories that grew while there were fewer names to share with. */
  private rebalance(): void {
    const share = this.share();
    this.historyBytes = 0;
    for (const track of this.tracks()) {
      track.trim(this.budget.events, share);
      this.historyBytes += track.historyBytes;
    }
  }
}

export function byTime(first: AlertEntry, second: AlertEntry): number {
  return first.asOf < second.asOf ? -1 : Number(first.asOf > second.asOf);
}

function recordForecast(track: EventHistory, forecast: ForecastEvent): void {
  track.forecastParameters = track.parameters;
  const highest = forecast.risk.reduce((best, risk) => (risk.level > best.level ? risk : best));
  if (track.sparkline.push(Number(highest.long.var.toPrecision(4))) > SPARKLINE_LENGTH)
    track.sparkline.shift();
}

function concernsPortfolio(event: RiskEvent): boolean {
  return event.type === "portfolio" || (event.type === "alert" && event.rule === "portfolio-limit");
}
