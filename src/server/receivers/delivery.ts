import { distinctUntilChanged, type Subscription } from "rxjs";
import { messageOf } from "../../input-error.js";
import { SECOND } from "../../market/duration.js";
import type { Metrics, Sample } from "../metrics/metrics.js";
import { Dispatcher, type DispatcherOptions } from "./dispatcher.js";
import { OUTCOMES, type Outbox } from "./outbox.js";
import { EVENT_WEBHOOK } from "./targets.js";

const DRAIN_TIME = 5 * SECOND;

type DeliveryOptions = Pick<DispatcherOptions, "targets" | "view" | "silences" | "logger">;

/** Runs a dispatcher whenever this instance leads, so that a whole cluster sends one grouped message. */
export class AlertDelivery {
  private dispatcher: Dispatcher | undefined;
  private leading: Subscription | undefined;
  private stepDown: Promise<void> = Promise.resolve();

  constructor(
    private readonly options: DeliveryOptions,
    private readonly metrics: Metrics,
  ) {
    const names = options.targets.map(({ name }) => name).filter((name) => name !== EVENT_WEBHOOK);
    for (const receiver of names)
      for (const outcome of OUTCOMES) metrics.receiverAlerts.inc({ receiver, outcome }, 0);
    const outboxOf = (name: string): Outbox | undefined => this.dispatcher?.receivers.get(name)?.outbox;
    const waitOf = (name: string): number =>
      (Date.now() - (outboxOf(name)?.waitingSince ?? Date.now())) / SECOND;
    const byReceiver = (read: (name: string) => number) => (): Sample[] =>
      names.map((receiver) => [{ receiver }, read(receiver)]);
    metrics.gauge(
      "receiver_queue",
      "Alerts waiting for a receiver",
      ["receiver"],
      byReceiver((name) => outboxOf(name)?.size ?? 0),
    );
    metrics.gauge(
      "receiver_wait_seconds",
      "How long the oldest of them has waited",
      ["receiver"],
      byReceiver(waitOf),
    );
    metrics.gauge("webhook_queue", "Alerts waiting for the webhook", [], () => [
      [{}, outboxOf(EVENT_WEBHOOK)?.size ?? 0],
    ]);
  }

  /** Call once the log is ready. */
  start({ following, base }: Pick<DispatcherOptions, "following" | "base">): void {
    const { receiverAlerts, webhookDeliveries } = this.metrics;
    const count: DispatcherOptions["count"] = (receiver, outcome, alerts) => {
      if (receiver === EVENT_WEBHOOK) webhookDeliveries.inc({ outcome }, alerts);
      else receiverAlerts.inc({ receiver, outcome }, alerts);
    };
    this.leading = following.leading.pipe(distinctUntilChanged()).subscribe((leads) => {
      if (this.dispatcher) this.stepDown = this.dispatcher.stop(0);
      const dispatcher = leads ? new Dispatcher({ ...this.options, following, base, count }) : undefined;
      this.dispatcher = dispatcher;
      if (dispatcher) void this.stepDown.then(() => this.run(dispatcher));
    });
  }

  async stop(): Promise<void> {
    this.leading?.unsubscribe();
    const { dispatcher } = this;
    this.dispatcher = undefined;
    await dispatcher?.stop(DRAIN_TIME);
  }

  private async run(dispatcher: Dispatcher): Promise<void> {
    try {
      await dispatcher.start();
    } catch (error) {
      if (this.dispatcher !== dispatcher) return;
      this.options.logger.error(`alerts are not being sent: ${messageOf(error)}`);
      setTimeout(() => this.run(dispatcher), DRAIN_TIME).unref();
    }
  }
}
