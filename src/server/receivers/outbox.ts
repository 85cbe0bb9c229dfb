import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import type { AlertEvent } from "../../engine/events/event-parts.js";
import { DAY, HOUR } from "../../market/duration.js";
import type { Failure } from "./endpoint.js";
import { identityOf, type Message, type Sent } from "./format.js";
import type { StoredMap } from "./stored-map.js";
import type { Target } from "./targets.js";

const GIVE_UP_AFTER = DAY;
const MOST_IN_A_MESSAGE = 5000;
/** A stream of alerts with no pause is sent after this many times `groupWait`. */
const LONGEST_GATHERING = 5;

export const OUTCOMES = ["delivered", "failed", "dropped", "silenced", "old"] as const;
export type DeliveryOutcome = (typeof OUTCOMES)[number];

interface Waiting {
  readonly alert: AlertEvent;
  readonly queuedAt: number;
}

export interface OutboxOptions {
  readonly target: Target;
  readonly logger: Logger;
  readonly base: string;
  /** Abandons whatever is under way. It stays in the queue. */
  readonly signal: AbortSignal;
  stored<Value>(part: string): StoredMap<Value>;
  count(outcome: DeliveryOutcome, alerts: number): void;
}

/** The alerts that one receiver is owed. Each stays in the log's notes until the receiver has taken it. */
export class Outbox {
  private readonly queue: StoredMap<Waiting>;
  private readonly sent: StoredMap<Sent>;
  /** Keeps keys apart from those of an instance that has not yet learnt that it no longer leads. */
  private readonly suffix: string = randomUUID().slice(0, 8);
  private readonly hurrying: AbortController = new AbortController();
  private number: number;
  private inFlight: ReadonlySet<AlertEvent> = new Set();
  private sending: Promise<void> | undefined;
  private lastQueuedAt: number = 0;
  private lastPostAt: number = 0;

  constructor(private readonly options: OutboxOptions) {
    this.queue = options.stored("queue");
    this.sent = options.stored("sent");
    this.number = Number.parseInt([...this.queue.entries.keys()].at(-1) ?? "0", 10);
  }

  get size(): number {
    return this.queue.entries.size;
  }

  /** When the oldest waiting alert was queued. */
  get waitingSince(): number | undefined {
    return this.queue.entries.values().next().value?.queuedAt;
  }

  add(alert: AlertEvent): void {
    this.lastQueuedAt = Date.now();
    this.queue.set(`${String(++this.number).padStart(12, "0")}-${this.suffix}`, {
      alert,
      queuedAt: this.lastQueuedAt,
    });
    this.dropWhile(() => this.size - this.inFlight.size > this.options.target.queue);
    this.wake();
  }

  /** Starts sending if anything is due. */
  wake(): void {
    const { repeatEvery = Infinity } = this.options.target.format;
    const mustRepeat = this.sent.entries.size > 0 && Date.now() - this.lastPostAt >= repeatEvery;
    if (this.size > 0 || mustRepeat) this.sending ??= this.sendAll();
  }

  /** Sends without waiting for more, and resolves when the queue is empty or the signal has aborted. */
  async drain(): Promise<void> {
    this.hurrying.abort();
    await this.sending;
  }

  private async sendAll(): Promise<void> {
    do {
      await this.gather();
      await this.deliver();
    } while (this.size > 0 && !this.options.signal.aborted);
    this.sending = undefined;
  }

  private async gather(): Promise<void> {
    const { groupWait } = this.options.target;
    const { signal } = this.hurrying;
    const latest = Math.min(this.waitingSince ?? 0, Date.now()) + LONGEST_GATHERING * groupWait;
    const left = (): number => Math.min(this.lastQueuedAt + groupWait, latest) - Date.now();
    while (left() > 0 && !signal.aborted) await pause(left(), signal);
  }

  private async deliver(): Promise<void> {
    const { target, signal } = this.options;
    let message: Message | undefined;
    let posted = 0;
    for (let failures = 0; !signal.aborted; ) {
      // Until its first part is taken, a message takes in what has come meanwhile.
      if (posted === 0) message = this.nextMessage();
      const body = message?.bodies[posted];
      if (body === undefined) return this.settle(message, "delivered");
      const failure = await this.post(body);
      if (failure === null) posted++;
      else if (signal.aborted) return;
      else if (!(await this.waitToRetry(failure, ++failures, target))) return this.settle(message, "failed");
    }
  }

  private nextMessage(): Message | undefined {
    const { target, base } = this.options;
    const now = Date.now();
    this.inFlight = new Set();
    this.dropWhile(({ queuedAt }) => now - queuedAt > GIVE_UP_AFTER);
    const waiting: AlertEvent[] = [];
    for (const { alert } of this.queue.entries.values()) {
      if (waiting.push(alert) === (target.choice === null ? 1 : MOST_IN_A_MESSAGE)) break;
    }
    if (waiting.length === 0 && target.format.repeatEvery === undefined) return undefined;
    const message = target.format.next({ waiting, sent: this.sent.entries, base, now });
    this.inFlight = new Set(message.covers);
    return message;
  }

  private async post(body: object): Promise<Failure | null> {
    const { target, signal } = this.options;
    const wait = Math.min(this.lastPostAt - Date.now(), 0) + target.format.spacing;
    if (wait > 0) await pause(wait, signal);
    const failure = signal.aborted ? null : await target.endpoint.post(body, signal);
    this.lastPostAt = Date.now();
    return signal.aborted ? { cause: "stopping", status: null, retryAfter: 0 } : failure;
  }

  /** False if the message is to be given up. */
  private async waitToRetry(
    { cause, status, retryAfter }: Failure,
    failures: number,
    target: Target,
  ): Promise<boolean> {
    const { logger, signal } = this.options;
    const about = { receiver: target.name, alerts: this.inFlight.size, cause };
    if (!target.mayRetry(status) || failures >= target.attempts) {
      logger.error({ ...about, alert: [...this.inFlight][0]?.id }, "a receiver did not take alerts");
      return false;
    }
    // Less and less often: at the first failure, the second, the fourth and so on.
    if (Number.isInteger(Math.log2(failures)))
      logger.warn(about, "a receiver is failing, and will be tried again");
    const backOff = Math.min(target.retryDelay * 2 ** (failures - 1), target.longestDelay);
    await pause(Math.max(backOff, Math.min(retryAfter, HOUR)), signal);
    return true;
  }

  private settle(message: Message | undefined, outcome: DeliveryOutcome): void {
    let left = this.inFlight.size;
    for (const [key, { alert }] of this.queue.entries) {
      if (left === 0) break;
      if (!this.inFlight.has(alert)) continue;
      left--;
      const opens =
        alert.state === "firing" && outcome === "delivered" && this.options.target.choice !== null;
      if (opens) this.sent.set(identityOf(alert), { alert, incident: message?.incident });
      this.remove(key, alert);
    }
    this.options.count(outcome, this.inFlight.size);
    this.inFlight = new Set();
  }

  private dropWhile(isDue: (oldest: Waiting) => boolean): void {
    for (const [key, waiting] of this.queue.entries) {
      if (!isDue(waiting)) return;
      if (this.inFlight.has(waiting.alert)) continue;
      this.remove(key, waiting.alert);
      this.options.count("dropped", 1);
    }
  }

  private remove(key: string, alert: AlertEvent): void {
    if (alert.state === "resolved") this.sent.delete(identityOf(alert));
    this.queue.delete(key);
  }
}

function pause(milliseconds: number, signal: AbortSignal): Promise<void> {
  return sleep(milliseconds, undefined, { signal }).catch(() => undefined);
}
