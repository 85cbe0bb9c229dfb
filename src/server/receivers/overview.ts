import { severityOf } from "../../engine/alerts/alert-states.js";
import { oneLine } from "../../engine/alerts/wording.js";
import type { AlertEvent } from "../../engine/events/event-parts.js";
import { concernsPortfolio } from "../../engine/events/events.js";
import { identityOf, summaryOf } from "./format.js";

const NAMED_PORTFOLIOS = 5;
const NAMED_ASSETS = 10;

/** Several alerts as one message. */
export interface Overview {
  /** One line. For a lone alert, its summary. */
  readonly headline: string;
  readonly isCritical: boolean;
  /** The worst alert of each of the worst portfolios, and then of the worst assets. */
  readonly worst: readonly AlertEvent[];
  /** How many more assets and portfolios have one. */
  readonly others: number;
}

/** The alerts must all be firing, or all resolved. */
export function overviewOf(events: readonly AlertEvent[]): Overview {
  const alerts = [...new Map(events.map((alert) => [identityOf(alert), alert])).values()].sort(worstFirst);
  const portfolios = firstOfEach(alerts.filter(concernsPortfolio));
  const assets = firstOfEach(alerts.filter((alert) => !concernsPortfolio(alert)));
  const worst = [...portfolios.slice(0, NAMED_PORTFOLIOS), ...assets.slice(0, NAMED_ASSETS)];
  const others = portfolios.length + assets.length - worst.length;
  const critical = alerts.filter((alert) => severityOf(alert) === "critical").length;
  if (worst.length === 1) return { headline: summaryOf(alerts[0]!), isCritical: critical > 0, worst, others };
  const what =
    alerts[0]!.state === "resolved"
      ? [`Resolved: ${counted(alerts.length, "alert")}`]
      : [counted(critical, "critical alert"), counted(alerts.length - critical, "warning")];
  const where = [counted(portfolios.length, "portfolio"), counted(assets.length, "asset")];
  const names = [...portfolios.slice(0, 3), ...assets.slice(0, 3)].map(({ asset }) => asset).join(", ");
  const headline = oneLine(`${both(what)} on ${both(where)}, led by ${names}`).toWellFormed();
  return { headline, isCritical: critical > 0, worst, others };
}

/** By severity; then portfolios by the use of their limit, and assets by their move. */
function worstFirst(first: AlertEvent, second: AlertEvent): number {
  const size = (alert: AlertEvent): number =>
    concernsPortfolio(alert) ? alert.value / alert.threshold : Math.abs(alert.move ?? 0);
  return severityOf(first).localeCompare(severityOf(second)) || size(second) - size(first);
}

function firstOfEach(alerts: readonly AlertEvent[]): AlertEvent[] {
  const first = new Map<string, AlertEvent>();
  for (const alert of alerts) if (!first.has(alert.asset)) first.set(alert.asset, alert);
  return [...first.values()];
}

function counted(count: number, noun: string): string {
  return count === 0 ? "" : `${count} ${noun}${count === 1 ? "" : "s"}`;
}

function both(parts: readonly string[]): string {
  return parts.filter(Boolean).join(" and ");
}

/** An overview of those that fired, and then of those that resolved. */
export function overviewsOf(alerts: readonly AlertEvent[]): Overview[] {
  return (["firing", "resolved"] as const)
    .map((state) => alerts.filter((alert) => alert.state === state))
    .filter((group) => group.length > 0)
    .map(overviewOf);
}
