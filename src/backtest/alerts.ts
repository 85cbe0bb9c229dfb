import { severityOf } from "../engine/alerts/alert-states.js";
import type { AlertEvent } from "../engine/events/event-parts.js";
import type { RiskEvent } from "../engine/events/events.js";
import { DAY } from "../market/duration.js";

export interface FiredAlert extends AlertEvent {
  /** Null if it was still firing at the end. */
  readonly resolvedAt: string | null;
}

export interface AlertResult {
  /** The dates, in UTC, on which the asset had a forecast. */
  readonly days: number;
  readonly warnings: number;
  readonly criticals: number;
  /** Oldest first. A warning that worsened is listed again as critical. */
  readonly fired: readonly FiredAlert[];
}

/** Gathers the alerts that one asset's rules fired. */
export class AlertTally {
  private readonly fired: (AlertEvent & { resolvedAt: string | null })[] = [];
  private open: typeof this.fired = [];
  private days: number = 0;
  private day: number = Number.NaN;

  add(event: RiskEvent): void {
    if (event.type === "forecast") {
      const day = Math.floor(Date.parse(event.asOf) / DAY);
      if (day !== this.day) this.days++;
      this.day = day;
    } else if (event.type === "alert" && event.state === "firing") {
      const alert = { ...event, resolvedAt: null };
      this.fired.push(alert);
      this.open.push(alert);
    } else if (event.type === "alert") {
      for (const alert of this.open) {
        if (alert.name === event.name && alert.side === event.side) alert.resolvedAt = event.asOf;
      }
      this.open = this.open.filter(({ resolvedAt }) => resolvedAt === null);
    }
  }

  result(): AlertResult {
    const { days, fired } = this;
    const criticals = fired.filter((alert) => severityOf(alert) === "critical").length;
    return { days, warnings: fired.length - criticals, criticals, fired };
  }
}
