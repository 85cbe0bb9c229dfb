import { severityOf } from "../../engine/alerts/alert-states.js";
import type { AlertEvent } from "../../engine/events/event-parts.js";
import type { Ages } from "./ages.js";
import { identityOf } from "./format.js";
import { Outbox, type OutboxOptions } from "./outbox.js";
import { isChosen } from "./settings.js";
import type { StoredMap } from "./stored-map.js";

type IsSilenced = (alert: AlertEvent) => boolean;

/**
 * Decides which alerts one receiver gets. A firing that is silenced, or on an old price, is held, and sent
 * if it is still firing when that has passed. A resolution is sent only after its firing, and then always.
 */
export class Receiver {
  readonly outbox: Outbox;
  private readonly held: StoredMap<AlertEvent>;
  /** The id of each firing that has gone to the outbox and has not resolved. */
  private readonly told: StoredMap<string>;

  constructor(
    private readonly options: OutboxOptions,
    private readonly ages: Ages,
  ) {
    this.outbox = new Outbox(options);
    this.held = options.stored("held");
    this.told = options.stored("told");
  }

  take(alert: AlertEvent, committedAt: number, isSilenced: IsSilenced): void {
    const { choice } = this.options.target;
    const identity = identityOf(alert);
    if (choice === null) this.outbox.add(alert);
    else if (alert.state === "resolved") {
      this.held.delete(identity);
      if (this.told.delete(identity)) this.outbox.add(alert);
    } else if (this.wants(alert)) {
      const isLive = this.ages.wasLive(alert, committedAt, choice.maxAge);
      if (isLive && !isSilenced(alert)) this.send(alert);
      else {
        this.held.set(identity, alert);
        this.options.count(isLive ? "silenced" : "old", 1);
      }
    }
  }

  /** For a receiver that is new: an alert that was firing before it was configured. */
  adopt(alert: AlertEvent): void {
    if (this.wants(alert)) this.held.set(identityOf(alert), alert);
  }

  /** Call every few seconds. */
  review(now: number, isSilenced: IsSilenced): void {
    const maxAge = this.options.target.choice?.maxAge ?? 0;
    for (const alert of this.held.entries.values()) {
      if (!isSilenced(alert) && this.wants(alert) && this.ages.isLive(alert, now, maxAge)) this.send(alert);
    }
    this.outbox.wake();
  }

  private wants(alert: AlertEvent): boolean {
    const { choice } = this.options.target;
    return (
      choice !== null &&
      (choice.severity === "warning" || severityOf(alert) === "critical") &&
      isChosen(choice, alert)
    );
  }

  private send(alert: AlertEvent): void {
    const identity = identityOf(alert);
    if (this.told.entries.get(identity) !== alert.id) this.outbox.add(alert);
    this.told.set(identity, alert.id);
    this.held.delete(identity);
  }
}
