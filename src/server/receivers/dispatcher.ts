import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import type { AlertEvent } from "../../engine/events/event-parts.js";
import type { Following, LoggedBatch } from "../../engine/following.js";
import { messageOf } from "../../input-error.js";
import { SECOND } from "../../market/duration.js";
import type { View } from "../view/view.js";
import { Ages } from "./ages.js";
import type { DeliveryOutcome } from "./outbox.js";
import { Receiver } from "./receiver.js";
import type { Silences } from "./silences.js";
import { Changes, StoredMap } from "./stored-map.js";
import type { Target } from "./targets.js";

const PREFIX = "receivers/";
const POSITION = `${PREFIX}position`;
const KNOWN = `${PREFIX}known`;
const REVIEW_EVERY = SECOND;

export interface DispatcherOptions {
  readonly targets: readonly Target[];
  readonly following: Following;
  readonly view: View;
  readonly silences: Silences;
  readonly logger: Logger;
  /** The dashboard's address, for links. */
  readonly base: string;
  count(target: string, outcome: DeliveryOutcome, alerts: number): void;
}

/**
 * Moves alerts from the log to the receivers' outboxes, for as long as this instance leads. The position in
 * the log is stored after what it put in the outboxes, so a successor repeats an alert rather than lose it.
 */
export class Dispatcher {
  readonly receivers: Map<string, Receiver> = new Map();
  private readonly changes: Changes = new Changes();
  private readonly ending: AbortController = new AbortController();
  private saving: Promise<void> = Promise.resolve();
  private timer: NodeJS.Timeout | undefined;
  private hasPosition: boolean = false;

  constructor(private readonly options: DispatcherOptions) {}

  async start(): Promise<void> {
    const { following, targets } = this.options;
    const { signal } = this.ending;
    await following.notes.refresh();
    if (signal.aborted) return;
    this.restore();
    if (targets.length === 0) return this.save();
    this.timer = setInterval(() => this.review(), REVIEW_EVERY).unref();
    const from = following.notes.read(POSITION).get(POSITION);
    await following.follow({ only: "alerts", from, signal, take: (batch) => this.take(batch) });
  }

  /** Gives the receivers so long to take what they are owed. The rest is sent by whoever leads next. */
  async stop(patience: number): Promise<void> {
    clearInterval(this.timer);
    const within = (work: Promise<unknown>, wait: number): Promise<unknown> =>
      Promise.race([work, sleep(wait, undefined, { ref: false })]);
    await within(Promise.all(Array.from(this.receivers.values(), ({ outbox }) => outbox.drain())), patience);
    this.ending.abort();
    await within(this.save(), SECOND);
  }

  /** Takes up each receiver where it was left, and forgets those that have left the config. */
  private restore(): void {
    const { targets, following, view, logger, base, count } = this.options;
    const stored = following.notes.read(PREFIX);
    const known: string[] = JSON.parse(stored.get(KNOWN) ?? "[]");
    const names = targets.map(({ name }) => name);
    const ages = new Ages(view);
    for (const key of stored.keys()) {
      const isShared = key === POSITION || key === KNOWN;
      if (isShared ? names.length === 0 : !names.includes(key.split("/")[1]!)) this.changes.note(key, null);
    }
    for (const target of targets) {
      const receiver = new Receiver(
        {
          target,
          logger,
          base,
          signal: this.ending.signal,
          stored: (part) => new StoredMap(`${PREFIX}${target.name}/${part}/`, following.notes, this.changes),
          count: (outcome, alerts) => count(target.name, outcome, alerts),
        },
        ages,
      );
      this.receivers.set(target.name, receiver);
      if (!known.includes(target.name))
        for (const { json } of view.firingAlerts.values()) receiver.adopt(JSON.parse(json));
      receiver.outbox.wake();
    }
    if (names.length > 0) this.changes.note(KNOWN, JSON.stringify(names));
  }

  private async take({ events, position }: LoggedBatch): Promise<void> {
    if (this.ending.signal.aborted || (events.length === 0 && this.hasPosition)) return;
    const isSilenced = this.options.silences.matcher(Date.now());
    for (const { event, committedAt } of events) {
      if (event.type !== "alert") continue;
      for (const receiver of this.receivers.values()) receiver.take(event, committedAt, isSilenced);
    }
    this.changes.note(POSITION, position);
    this.hasPosition = true;
    await this.save();
  }

  private review(): void {
    const now = Date.now();
    let matcher: ((alert: AlertEvent) => boolean) | undefined;
    const isSilenced = (alert: AlertEvent): boolean => {
      matcher ??= this.options.silences.matcher(now);
      return matcher(alert);
    };
    for (const receiver of this.receivers.values()) receiver.review(now, isSilenced);
    void this.save();
  }

  private save(): Promise<void> {
    this.saving = this.saving.then(() => this.writeChanges());
    return this.saving;
  }

  private async writeChanges(): Promise<void> {
    const written = new Map(this.changes);
    if (written.size === 0) return;
    try {
      await this.options.following.notes.write(written);
      for (const [key, text] of written) if (this.changes.get(key) === text) this.changes.delete(key);
    } catch (error) {
      this.options.logger.warn(
        `the receivers' queues could not be stored, and will be again: ${messageOf(error)}`,
      );
    }
  }
}
