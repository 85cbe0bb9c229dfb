import { createHash } from "node:crypto";
import { matchesPattern } from "../../engine/settings/asset-pattern.js";
import type { Channel, ControlMessage, Subscribe } from "../protocol.js";
import type { Entry, EventHistory } from "../view/event-history.js";
import type { AlertEntry, View } from "../view/view.js";
import { alertsSince } from "./bookmarks.js";

const CHANNEL_OF: Readonly<Record<Entry["type"], Channel>> = {
  forecast: "forecast",
  status: "forecast",
  gap: "forecast",
  horizons: "forecast",
  alert: "alert",
  parameters: "parameters",
  portfolio: "portfolio",
};

/** Which events one `subscribe` asks for. */
export class Subscription {
  /** Equal for subscriptions that want the same events. */
  readonly signature: string;
  readonly names: ReadonlySet<string>;
  readonly wildcards: readonly string[];
  private readonly channels: ReadonlySet<Channel>;
  private readonly everyName: boolean;

  constructor({ channels, assets }: Subscribe) {
    const patterns = [...new Set(assets)].sort();
    this.channels = new Set(channels.toSorted());
    this.names = new Set(patterns.filter((pattern) => !pattern.includes("*")));
    this.wildcards = patterns.filter((pattern) => pattern.includes("*"));
    this.everyName = this.wildcards.includes("*");
    this.signature = createHash("sha256")
      .update(JSON.stringify([[...this.channels], patterns]))
      .digest("base64");
  }

  wants(entry: Entry): boolean {
    return this.channels.has(CHANNEL_OF[entry.type]) && this.covers(entry.name);
  }

  /** The events that bring a client up to date, and a notice for each resume point that cannot be met. */
  opening({ id, resume, bookmark }: Subscribe, view: View): { failures: ControlMessage[]; entries: Entry[] } {
    const failures: ControlMessage[] = [];
    const resumed = new Map<EventHistory, Entry[]>();
    for (const point of resume) {
      const owner = "asset" in point ? { asset: point.asset } : { portfolio: point.portfolio };
      const history = "asset" in point ? view.assets.get(point.asset) : view.portfolios.get(point.portfolio);
      if (history && resumed.has(history)) continue;
      const missed =
        (history && view.since(history, point, Date.now())) ?? (point.seq === 0 ? [] : "unknown");
      if (typeof missed === "string") failures.push({ type: "resume-failed", id, ...owner, reason: missed });
      else if (history) resumed.set(history, missed);
    }
    const since = bookmark
      ? alertsSince(view, bookmark, (alert) => this.needsBookmark(alert, view, resumed))
      : null;
    const entries = this.tracksIn(view)
      .flatMap((history) => resumed.get(history) ?? history.current())
      .filter((entry) => this.channels.has(CHANNEL_OF[entry.type]));
    if (since === null) return { failures, entries };
    if (!since.isWhole) failures.push({ type: "resume-failed", id, reason: "expired" });
    const given = new Set(since.alerts.map(({ json }) => json));
    const hasMissedNothing = since.isWhole && this.channels.size === 1;
    return {
      failures: failures.filter(
        (each) => !(hasMissedNothing && "reason" in each && each.reason === "expired"),
      ),
      entries: [...since.alerts, ...entries.filter(({ json }) => !given.has(json))],
    };
  }

  /** Whether nothing but a bookmark would bring this alert, or a notice of its loss, to a client that resumes. */
  private needsBookmark(alert: AlertEntry, view: View, resumed: ReadonlyMap<EventHistory, unknown>): boolean {
    const { isPortfolio } = alert;
    const history = (isPortfolio ? view.portfolios : view.assets).get(alert.name);
    const isResumed = history !== undefined && resumed.has(history);
    return this.wants(alert) && !isResumed && !this.channels.has(isPortfolio ? "portfolio" : "forecast");
  }

  private tracksIn(view: View): EventHistory[] {
    if (this.wildcards.length > 0)
      return [...view.histories()].filter((history) => this.covers(history.name));
    const named = [...this.names].flatMap((name) => [view.assets.get(name), view.portfolios.get(name)]);
    return named.filter((history) => history !== undefined);
  }

  private covers(name: string): boolean {
    return (
      this.everyName ||
      this.names.has(name) ||
      this.wildcards.some((pattern) => matchesPattern(pattern, name))
    );
  }
}
