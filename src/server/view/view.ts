import { Subject } from "rxjs";
import type { AlertEvent } from "../../engine/events/event-parts.js";
import { concernsPortfolio, type ForecastEvent, type HorizonsEvent } from "../../engine/events/events.js";
import type { Delivery, Published } from "../../engine/log.js";
import type { Reply } from "../../engine/partition.js";
import { DAY } from "../../market/duration.js";
import { SPARKLINE_LENGTH } from "../bodies.js";
import type { ServerSettings } from "../settings.js";
import { type Entry, EventHistory, entryOf, type LastSeen } from "./event-history.js";

const RECENT_ALERTS = 1000;
const UNFITTED: ReadonlySet<string> = new Set(["collecting", "flat", "warming"]);

export interface AlertEntry extends Entry {
  readonly asOf: string;
  readonly rule: AlertEvent["rule"];
  readonly isPortfolio: boolean;
  /** The wall time at which it came into the view, and whether it was read back at start-up. */
  readonly seenAt: number;
  readonly retained: boolean;
}

/** The committed events of every asset and portfolio, as far as routes and new clients need them. */
export class View {
  readonly assets: Map<string, EventHistory> = new Map();
  readonly portfolios: Map<string, EventHistory> = new Map();
  readonly recentAlerts: AlertEntry[] = [];
  /** When the latest of the alerts that have left `recentAlerts` had come. */
  alertsForgottenThrough: number = -Infinity;
  /** The alerts that are firing, keyed by their entry in `EventHistory.firing`. */
  readonly firingAlerts: Map<Entry, AlertEntry> = new Map();
  /** Emits newly committed events after they have been applied to the view. */
  readonly updates: Subject<readonly Entry[]> = new Subject();
  /** Emits a parameter set when it stops being the one in force. */
  readonly superseded: Subject<Entry> = new Subject();
  /** Emits the replies to requests, after the events that came with them. */
  readonly replies: Subject<Reply> = new Subject();
  private historyBytes: number = 0;
  private copy:
    | { readonly seqs: WeakMap<EventHistory, number>; readonly distrustedUntil: number }
    | undefined;

  constructor(private readonly budget: ServerSettings["history"]) {}

  apply({ published, retained, replies = [] }: Delivery): void {
    const entries = published.map((item) => this.record(item, retained));
    // At start-up Kafka delivers old events one partition at a time, so they are not in time order.
    if (retained) this.recentAlerts.sort(byTime);
    const forgotten = this.recentAlerts.splice(0, Math.max(0, this.recentAlerts.length - RECENT_ALERTS));
    for (const { seenAt } of forgotten)
      this.alertsForgottenThrough = Math.max(this.alertsForgottenThrough, seenAt);
    if (this.historyBytes > this.budget.memoryBytes) this.rebalance();
    if (!retained) this.updates.next(entries);
    for (const reply of replies) this.replies.next(reply);
  }

  /** Call once a store that is a copy has been read: later seqs may have been given out before, to other events. */
  distrustLaterSeqs(now: number): void {
    const seqs = new WeakMap(Array.from(this.histories(), (history) => [history, history.seq]));
    this.copy = { seqs, distrustedUntil: now + DAY };
  }

  /** All that a resuming client has missed, or why that cannot be told. */
  since(history: EventHistory, seen: LastSeen, now: number): ReturnType<EventHistory["since"]> {
    const { copy } = this;
    const needsProof = copy && now < copy.distrustedUntil && seen.seq > (copy.seqs.get(history) ?? 0);
    return needsProof && seen.asOf === undefined ? "unknown" : history.since(seen.seq, seen);
  }

  *histories(): Iterable<EventHistory> {
    yield* this.assets.values();
    yield* this.portfolios.values();
  }

  private record(published: Published, retained: boolean): Entry {
    const { event } = published;
    const entry = entryOf(published);
    const histories = concernsPortfolio(event) ? this.portfolios : this.assets;
    const history = histories.get(entry.name) ?? new EventHistory(entry.name);
    histories.set(entry.name, history);
    const { parameters } = history;

    if (event.type === "alert") this.recordAlert(history, event, entry, retained);
    else if (event.type === "parameters") history.parameters = entry;
    else if (event.type === "horizons") completeForecast(history, event);
    else if (event.type !== "gap") {
      history.latest = entry;
      history.status = event.status;
      history.snapshot = published.snapshot;
      // A change of settings can make an asset start afresh, which no `parameters` event announces.
      if (UNFITTED.has(event.status)) history.parameters = undefined;
      if (event.type !== "status") history.seq = event.seq;
      if (event.type === "forecast") recordForecast(history, event);
    }

    const isDeleted = "status" in event && event.status === "deleted";
    if (parameters && (isDeleted || parameters !== history.parameters)) this.superseded.next(parameters);

    this.historyBytes -= history.bytes;
    if (isDeleted) {
      histories.delete(entry.name);
      return entry;
    }
    history.remember(entry);
    history.trim(this.budget.events, this.share());
    this.historyBytes += history.bytes;
    return entry;
  }

  private recordAlert(history: EventHistory, alert: AlertEvent, entry: Entry, retained: boolean): void {
    const listed = {
      ...entry,
      asOf: alert.asOf,
      rule: alert.rule,
      isPortfolio: concernsPortfolio(alert),
      seenAt: Date.now(),
      retained,
    };
    history.firing ??= new Map();
    const key = `${alert.rule} ${alert.side} ${alert.name}`;
    const former = history.firing.get(key);
    if (former) this.firingAlerts.delete(former);
    if (alert.state === "firing") {
      history.firing.set(key, entry);
      this.firingAlerts.set(entry, listed);
    } else {
      history.firing.delete(key);
    }
    this.recentAlerts.push(listed);
  }

  /**
   * The bytes allowed to each history: 90% of an equal share, so that a new asset seldom forces all the
   * others to be trimmed.
   */
  private share(): number {
    return (0.9 * this.budget.memoryBytes) / (this.assets.size + this.portfolios.size);
  }

  /** Trims every history to its allowance, which shrinks as assets and portfolios are added. */
  private rebalance(): void {
    const share = this.share();
    this.historyBytes = 0;
    for (const history of this.histories()) {
      history.trim(this.budget.events, share);
      this.historyBytes += history.bytes;
    }
  }
}

export function byTime(first: AlertEntry, second: AlertEntry): number {
  return first.asOf < second.asOf ? -1 : Number(first.asOf > second.asOf);
}

function recordForecast(history: EventHistory, forecast: ForecastEvent): void {
  history.forecastParameters = history.parameters;
  history.until = Date.parse(forecast.until ?? forecast.asOf);
  history.asOf = forecast.asOf;
  const highest = forecast.risk.reduce((best, risk) => (risk.level > best.level ? risk : best));
  if (history.sparkline.push(Number(highest.long.var.toPrecision(4))) > SPARKLINE_LENGTH)
    history.sparkline.shift();
}

/** Whoever asks for the latest forecast from here on gets it with its own horizons. */
function completeForecast(history: EventHistory, { seq, horizons }: HorizonsEvent): void {
  const { latest } = history;
  if (latest?.type !== "forecast" || latest.seq !== seq) return;
  const json = JSON.stringify({ ...JSON.parse(latest.json), horizons, horizonsAsOf: undefined });
  history.latest = { ...latest, json };
}
