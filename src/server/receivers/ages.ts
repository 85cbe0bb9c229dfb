import type { AlertEvent } from "../../engine/events/event-parts.js";
import { concernsPortfolio } from "../../engine/events/events.js";
import type { PortfolioEvent } from "../../engine/portfolio/events.js";
import { DAY, parseDuration } from "../../market/duration.js";
import type { Entry, EventHistory } from "../view/event-history.js";
import type { View } from "../view/view.js";

/** Friday's daily bar may be loaded on Monday. */
const RECENT_BARS = 4;
/** A stale feed's last price is old by nature: as old as a long weekend, if the feed is dead at the open. */
const STALE_PRICE_AGE = 5 * DAY;

interface Latest {
  readonly asOf: number;
  readonly bar: number;
}

/** Tells alerts on live prices from those that loading old prices gives. */
export class Ages {
  private readonly parsed: WeakMap<Entry, Latest> = new WeakMap();

  constructor(private readonly view: View) {}

  wasLive(alert: AlertEvent, committedAt: number, maxAge: number): boolean {
    return committedAt - Date.parse(alert.asOf) <= this.allowance(alert, maxAge);
  }

  /** Whether the alert is still firing, and its asset's or portfolio's prices have come up to the present. */
  isLive(alert: AlertEvent, now: number, maxAge: number): boolean {
    const isCurrent = now - this.latestOf(alert).asOf <= this.allowance(alert, maxAge);
    if (!isCurrent && !this.awaitsOpening(alert, now)) return false;
    return [...(this.historyOf(alert)?.firing?.values() ?? [])].some(
      ({ json }) => JSON.parse(json).id === alert.id,
    );
  }

  /** A trade can break a limit while the members' markets are shut, when their last prices are still the current ones. */
  private awaitsOpening(alert: AlertEvent, now: number): boolean {
    const latest = alert.rule === "portfolio-limit" ? this.historyOf(alert)?.latest : undefined;
    if (latest === undefined) return false;
    const { asOf, contributions = [] }: PortfolioEvent = JSON.parse(latest.json);
    return contributions.some(({ asset }) => {
      const member = this.view.assets.get(asset);
      return member?.asOf === asOf && member.until > now;
    });
  }

  private allowance(alert: AlertEvent, maxAge: number): number {
    const least = alert.rule === "stale-feed" ? STALE_PRICE_AGE : 0;
    return Math.max(maxAge, least, RECENT_BARS * this.latestOf(alert).bar);
  }

  private latestOf(alert: AlertEvent): Latest {
    const entry = this.historyOf(alert)?.latest;
    if (entry === undefined) return { asOf: Date.parse(alert.asOf), bar: 0 };
    if (!this.parsed.has(entry)) {
      const { asOf, bar } = JSON.parse(entry.json);
      this.parsed.set(entry, { asOf: Date.parse(asOf), bar: parseDuration(bar) });
    }
    return this.parsed.get(entry)!;
  }

  private historyOf(alert: AlertEvent): EventHistory | undefined {
    return (concernsPortfolio(alert) ? this.view.portfolios : this.view.assets).get(alert.asset);
  }
}
