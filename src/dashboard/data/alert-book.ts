import type { AlertEvent } from "../../client/index.js";

export const RECENT_ALERTS = 200;

/** The alerts that are firing, and the latest changes. */
export class AlertBook {
  private readonly active: Map<string, AlertEvent> = new Map();
  private changes: AlertEvent[] = [];

  record(alert: AlertEvent): void {
    const key = JSON.stringify([alert.asset, alert.rule, alert.name, alert.side]);
    if (alert.state === "firing") this.active.set(key, alert);
    else this.active.delete(key);
    if (this.changes.some(({ id }) => id === alert.id)) return;
    if (this.changes.push(alert) > RECENT_ALERTS) this.changes.shift();
  }

  /** Starts again from the service's own lists. */
  reset(firing: readonly AlertEvent[], recent: readonly AlertEvent[]): void {
    this.active.clear();
    for (const alert of firing) this.record(alert);
    this.changes = [...recent];
  }

  /** Newest first. */
  firing(): AlertEvent[] {
    return newestFirst([...this.active.values()]);
  }

  /** Newest first. */
  recent(): AlertEvent[] {
    return newestFirst(this.changes);
  }
}

export function isPortfolioAlert(alert: AlertEvent): boolean {
  return alert.rule === "portfolio-limit" || alert.portfolio !== undefined;
}

function newestFirst(alerts: readonly AlertEvent[]): AlertEvent[] {
  return alerts.toReversed().sort((first, second) => Date.parse(second.asOf) - Date.parse(first.asOf));
}
