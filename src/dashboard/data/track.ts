import type { AlertEvent, ForecastEvent, PortfolioEvent } from "../../client/index.js";

export const TRACK_LENGTH = 1000;
/** A page that is falling behind would make it worse by loading its history after every lapse. */
export const HISTORY_REST_MS = 5000;

type Step = ForecastEvent | PortfolioEvent;

/** The recent past of one asset or portfolio: its loaded history joined to what the stream brings. */
export class Track<Event extends Step> {
  /** In order of seq. */
  steps: Event[] = [];
  /** Oldest first. */
  alerts: AlertEvent[] = [];
  /** Goes up with every change. */
  revision: number = 0;
  private loaded: readonly unknown[] | null = null;

  constructor(private readonly capacity: number = TRACK_LENGTH) {}

  add(event: Event | AlertEvent): void {
    this.revision++;
    if (event.type === "alert") {
      if (this.alerts.some(({ id }) => id === event.id)) return;
      if (this.alerts.push(event) > this.capacity) this.alerts.shift();
      return;
    }
    const last = this.steps.at(-1);
    if (last !== undefined && event.seq <= last.seq) {
      // The stream may be catching up with a loaded history. Anything else is a service started afresh.
      if (this.steps.findLast(({ seq }) => seq === event.seq)?.asOf === event.asOf) return;
      this.steps = [];
      this.alerts = [];
    }
    if (this.steps.push(event) > this.capacity) this.steps.shift();
  }

  /** Fills in what is missing. Offering the same history again changes nothing. */
  merge(history: readonly (Event | AlertEvent)[] | null): void {
    if (history === null || history === this.loaded) return;
    this.loaded = history;
    this.revision++;
    const steps = new Map(this.steps.map((step) => [step.seq, step]));
    const alerts = new Map(this.alerts.map((alert) => [alert.id, alert]));
    for (const event of history) {
      if (event.type === "alert") alerts.set(event.id, event);
      else steps.set(event.seq, event);
    }
    const sorted = [...steps.values()].sort((first, second) => first.seq - second.seq);
    // Time that runs backwards marks the steps before it as those of an earlier service.
    const restart = sorted.findLastIndex(
      (step, index) => (step.asOf ?? "") < (sorted[index - 1]?.asOf ?? ""),
    );
    this.steps = sorted.slice(Math.max(restart, 0)).slice(-this.capacity);
    this.alerts = [...alerts.values()].sort((first, second) => first.seq - second.seq);
  }
}
