import { unescape as decodePercent } from "node:querystring";
import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import type { AlertEvent } from "../engine/events/event-parts.js";
import { MINUTE } from "../market/duration.js";
import type { WebhookSettings } from "./settings.js";

const DRAIN_MS = 5000;

export type WebhookOutcome = "delivered" | "failed" | "dropped";

interface Failure {
  /** Never the URL or an error's text, either of which may hold a secret. */
  readonly cause: string;
  readonly retry: boolean;
}

/** Posts alerts one at a time, in order, from a bounded queue that the stream never waits for. */
export class Webhook {
  private readonly queue: AlertEvent[] = [];
  private readonly url: URL;
  private readonly headers: Record<string, string> = { "content-type": "application/json" };
  private readonly abandon: AbortController = new AbortController();
  private sending: Promise<void> | undefined;

  constructor(
    private readonly settings: WebhookSettings & { readonly url: string },
    private readonly logger: Logger,
    private readonly count: (outcome: WebhookOutcome) => void,
  ) {
    this.url = new URL(settings.url);
    const { username, password } = this.url;
    if (username || password) {
      // fetch refuses credentials in a URL.
      this.headers.authorization = `Basic ${Buffer.from(decodePercent(`${username}:${password}`)).toString("base64")}`;
      this.url.username = "";
      this.url.password = "";
    }
    if (settings.token) this.headers.authorization = `Bearer ${settings.token}`;
  }

  get waiting(): number {
    return this.queue.length;
  }

  send(alert: AlertEvent): void {
    if (this.queue.push(alert) > this.settings.queue) {
      this.queue.shift();
      this.count("dropped");
    }
    this.sending ??= this.sendAll();
  }

  /** Gives the queue a few seconds to empty. */
  async stop(): Promise<void> {
    const deadline = setTimeout(() => this.abandon.abort(), DRAIN_MS);
    await this.sending;
    clearTimeout(deadline);
    if (this.waiting > 0)
      this.logger.warn({ alerts: this.waiting }, "stopping with alerts not sent to the webhook");
  }

  private async sendAll(): Promise<void> {
    do {
      const alert = this.queue.shift()!;
      const failure = await this.deliver(JSON.stringify(alert));
      this.count(failure ? "failed" : "delivered");
      if (failure)
        this.logger.error({ alert: alert.id, cause: failure.cause }, "the webhook did not take an alert");
    } while (this.queue.length > 0 && !this.abandon.signal.aborted);
    this.sending = undefined;
  }

  private async deliver(body: string): Promise<Failure | null> {
    const { signal } = this.abandon;
    for (let attempt = 1; ; attempt++) {
      const failure = await this.post(body);
      if (!failure?.retry || attempt >= this.settings.attempts) return failure;
      const delay = Math.min(this.settings.retryDelay * 2 ** (attempt - 1), MINUTE);
      await sleep(delay, undefined, { signal }).catch(() => undefined);
      if (signal.aborted) return failure;
    }
  }

  private async post(body: string): Promise<Failure | null> {
    const attempt = new AbortController();
    const giveUp = (): void => attempt.abort();
    const deadline = setTimeout(giveUp, this.settings.timeout);
    this.abandon.signal.addEventListener("abort", giveUp);
    try {
      const { url, headers } = this;
      const response = await fetch(url, {
        method: "POST",
        headers,
        body,
        redirect: "manual",
        signal: attempt.signal,
      });
      await response.body?.cancel();
      const { ok, status } = response;
      return ok
        ? null
        : { cause: `status ${status}`, retry: status >= 500 || status === 408 || status === 429 };
    } catch (error) {
      const code = (error as { cause?: { code?: string } }).cause?.code;
      return { cause: attempt.signal.aborted ? "no answer in time" : (code ?? "no connection"), retry: true };
    } finally {
      clearTimeout(deadline);
      this.abandon.signal.removeEventListener("abort", giveUp);
    }
  }
}
