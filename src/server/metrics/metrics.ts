import { Counter, collectDefaultMetrics, exponentialBuckets, Gauge, Histogram, Registry } from "prom-client";
import { severityOf } from "../../engine/alerts/alert-states.js";
import { ALERT_RULES, type AlertEvent } from "../../engine/events/event-parts.js";
import { forecastSchema, statusSchema } from "../../engine/events/events.js";
import type { Delivery, LogHealth } from "../../engine/log.js";
import type { Outcome } from "../../engine/partition.js";
import { REJECTION_REASONS } from "../../market/tick.js";
import { DISCONNECT_REASONS } from "../stream/client.js";
import type { Staleness } from "../view/staleness.js";
import type { View } from "../view/view.js";

const PREFIX = "tailwatch_";
const ASSET_STATUSES = [
  ...statusSchema.shape.status.exclude(["deleted"]).options,
  ...forecastSchema.shape.status.options,
  "stale",
];

const ALERT_LABELS = ["asset", "rule", "name", "side", "severity"];
const MOST_FIRING_SERIES = 1000;

export type Sample = readonly [labels: Record<string, string | number>, value: number];

/** The service's Prometheus metrics. Only those with a bounded number of series take names as labels. */
export class Metrics {
  readonly registry: Registry = new Registry();

  readonly requests: Counter = this.counter("http_requests_total", "HTTP requests answered", [
    "route",
    "status",
  ]);
  readonly conflated: Counter = this.counter(
    "websocket_conflated_total",
    "Forecasts skipped for slow clients",
  );
  readonly disconnects: Counter = this.counter("websocket_disconnects_total", "Clients sent away", [
    "reason",
  ]);
  readonly webhookDeliveries: Counter = this.counter("webhook_deliveries_total", "Alerts for the webhook", [
    "outcome",
  ]);
  readonly reloads: Counter = this.counter("config_reloads_total", "Reloads of the config", ["outcome"]);
  readonly receiverAlerts: Counter = this.counter("receiver_alerts_total", "Alerts for a receiver", [
    "receiver",
    "outcome",
  ]);
  readonly refitSeconds: Histogram = this.histogram("refit_duration_seconds", "Time taken by a fit", 0.005);

  private readonly ticks: Counter = this.counter("ticks_total", "Ticks read here, accepted or not");
  private readonly rejected: Counter = this.counter("rejected_total", "Messages rejected here", ["reason"]);
  private readonly events: Counter = this.counter("events_total", "Events committed here", ["type"]);
  private readonly alerts: Counter = this.counter("alerts_total", "Alerts committed here", ["rule", "state"]);
  private readonly refits: Counter = this.counter("refits_total", "Re-fits that came to an end", ["outcome"]);
  private readonly refitDelay: Counter = this.counter(
    "refit_delay_bars_total",
    "Bars by which re-fits were late",
  );
  private readonly latency: Histogram = this.histogram(
    "publish_latency_seconds",
    "Time from the arrival of a batch's first tick to the hand-over of its events to clients",
    0.001,
  );

  constructor(health: () => LogHealth, view: View, staleness: () => Staleness) {
    // The default of 10 ms would wake an idle service a hundred times a second.
    collectDefaultMetrics({ register: this.registry, eventLoopMonitoringPrecision: 100 });
    // A series that first appears at 1 has no increase, so an alert would miss the first failure.
    for (const reason of REJECTION_REASONS) if (reason !== "duplicate") this.rejected.inc({ reason }, 0);
    for (const reason of DISCONNECT_REASONS) this.disconnects.inc({ reason }, 0);
    for (const outcome of ["accepted", "rejected", "failed"]) this.refits.inc({ outcome }, 0);
    for (const outcome of ["delivered", "failed", "dropped"]) this.webhookDeliveries.inc({ outcome }, 0);
    for (const outcome of ["applied", "refused"]) this.reloads.inc({ outcome }, 0);
    for (const rule of ALERT_RULES) {
      for (const state of ["firing", "resolved"]) this.alerts.inc({ rule, state }, 0);
    }

    this.gauge("ready", "1 when ready to serve", [], () => [[{}, Number(health().ready)]]);
    this.gauge("lag", "Input records not yet committed", ["partition"], () =>
      [...health().lag].map(([partition, lag]) => [{ partition }, lag]),
    );
    this.gauge("split_assets", "Assets whose ticks were seen on two partitions", [], () => [
      [{}, health().splitAssets ?? 0],
    ]);
    this.total(
      "lost_records_total",
      "Input records that the broker deleted before they were read",
      [],
      () => [[{}, health().lostRecords ?? 0]],
    );
    this.gauge("alerts_firing", "Alerts firing now, over all instances", ["rule"], () => {
      const counts = tally(view.firingAlerts.values(), ({ rule }) => rule);
      return ALERT_RULES.map((rule) => [{ rule }, counts.get(rule) ?? 0]);
    });
    this.gauge(
      "alert_firing",
      "1 for each alert that is firing, critical ones first, up to 1,000",
      ALERT_LABELS,
      () => firingSamples(view),
    );
    this.gauge("assets", "Assets, over all instances", ["status"], () => {
      const now = staleness();
      const counts = tally(view.assets.values(), (history) =>
        now.isStale(history) ? "stale" : (history.status ?? "collecting"),
      );
      return ASSET_STATUSES.map((status) => [{ status }, counts.get(status) ?? 0]);
    });
  }

  /** A gauge that is read at each scrape, so that the stream pays nothing for it. */
  gauge(name: string, help: string, labelNames: readonly string[], read: () => Iterable<Sample>): void {
    new Gauge({
      name: PREFIX + name,
      help,
      labelNames,
      registers: [this.registry],
      collect(): void {
        this.reset();
        for (const [labels, value] of read()) this.set(labels, value);
      },
    });
  }

  /** The same for a count that is kept elsewhere. */
  total(name: string, help: string, labelNames: readonly string[], read: () => Iterable<Sample>): void {
    new Counter({
      name: PREFIX + name,
      help,
      labelNames,
      registers: [this.registry],
      collect(): void {
        this.reset();
        for (const [labels, value] of read()) this.inc(labels, value);
      },
    });
  }

  countCommit({ ticks, rejections, publications, refits }: Outcome): void {
    this.ticks.inc(ticks);
    for (const [reason, count] of tally(rejections, (each) => each.reason))
      this.rejected.inc({ reason }, count);
    for (const [type, count] of tally(publications, (each) => each.event.type))
      this.events.inc({ type }, count);
    for (const { event } of publications) {
      if (event.type === "alert") this.alerts.inc({ rule: event.rule, state: event.state });
    }
    for (const { outcome, delayBars } of refits) {
      this.refits.inc({ outcome });
      this.refitDelay.inc(delayBars);
    }
  }

  timeDelivery({ retained, receivedAt }: Delivery): void {
    if (!retained && receivedAt !== undefined)
      this.latency.observe(Math.max(0, Date.now() - receivedAt) / 1000);
  }

  counter(name: string, help: string, labelNames: readonly string[] = []): Counter {
    return new Counter({ name: PREFIX + name, help, labelNames, registers: [this.registry] });
  }

  private histogram(name: string, help: string, smallest: number): Histogram {
    const buckets = exponentialBuckets(smallest, 2, 15);
    return new Histogram({ name: PREFIX + name, help, buckets, registers: [this.registry] });
  }
}

function firingSamples(view: View): Sample[] {
  const labels = Array.from(view.firingAlerts.values(), ({ json }) => {
    const alert = JSON.parse(json) as AlertEvent;
    const { asset, rule, name, side } = alert;
    return { asset, rule, name, side: side ?? "", severity: severityOf(alert) };
  });
  labels.sort((a, b) => a.severity.localeCompare(b.severity));
  return labels.slice(0, MOST_FIRING_SERIES).map((each) => [each, 1]);
}

function tally<Item>(items: Iterable<Item>, keyOf: (item: Item) => string): Map<string, number> {
  const counts = new Map<string, number>();
  for (const item of items) {
    const key = keyOf(item);
    counts.set(key, (counts.get(key) ?? 0) + 1);
  }
  return counts;
}
