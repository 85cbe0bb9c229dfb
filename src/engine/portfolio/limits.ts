import type { AlertStates, Reading, Subject } from "../alerts/alert-states.js";
import { figure, measureAt, percent } from "../alerts/wording.js";
import type { AlertEvent } from "../events/event-parts.js";
import { limitName, type PortfolioLimit } from "./definition.js";
import type { PortfolioEvent } from "./events.js";

/** A loss that hovers at its limit must not fire at every other bar. */
const CLEARS_BELOW = 0.9;
const MEASURES = { var: "VaR", es: "ES", covar: "CoVaR" } as const;

/** The alerts that follow `event`. Those of limits that are gone are resolved. */
export function limitAlerts(
  states: AlertStates,
  limits: readonly PortfolioLimit[],
  event: PortfolioEvent,
): AlertEvent[] {
  const { portfolio: asset, seq, asOf } = event;
  if (asOf === null) return [];
  const amount = event.unit === "money" ? figure : percent;
  const summarise = ({ finding }: Reading): string => `Portfolio ${asset}: ${finding()}.${driverOf(event)}`;
  const subject: Subject = { asset, seq, asOf, price: null, move: event.return, summarise };
  const reason = event.status === "deleted" ? "deleted" : "rule-removed";
  const alerts = states.retire(
    ({ name }) => limits.some((limit) => limitName(limit) === name),
    subject,
    reason,
  );
  for (const limit of limits) {
    const { measure, threshold } = limit;
    const value = event.risk.find(({ level }) => level === limit.level)?.[measure] ?? null;
    if (value === null) continue;
    const fires = value > threshold;
    // Risk that leaves positions out is no proof of being back within the limit.
    const clears = value < CLEARS_BELOW * threshold && event.status !== "partial";
    const reading = { name: limitName(limit), side: null, value, threshold, fires, clears, cooldown: 0 };
    const finding = (): string =>
      `its ${measureAt(limit.level, MEASURES[measure])} of ${amount(value)} is ` +
      `${percent(value / threshold)} of the limit of ${amount(threshold)}`;
    const alert = states.update(
      { ...reading, rule: "portfolio-limit", severity: "critical", finding },
      subject,
    );
    if (alert !== null) alerts.push(alert);
  }
  // New weights can fire and resolve a limit many times within one bar.
  return alerts.map((alert) => ({ ...alert, id: `${alert.id}/${seq}` }));
}

function driverOf({ contributions }: PortfolioEvent): string {
  const [largest] = contributions.toSorted((a, b) => (b.share ?? 0) - (a.share ?? 0));
  return largest?.share ? ` ${largest.asset} makes up ${percent(largest.share)} of the VaR.` : "";
}
