import { MINUTE, SECOND } from "../../market/duration.js";
import type { WebhookSettings } from "../settings.js";
import { Endpoint } from "./endpoint.js";
import type { Format } from "./format.js";
import { alertmanager, alertmanagerUrl } from "./formats/alertmanager.js";
import { pagerDuty } from "./formats/pagerduty.js";
import { slack } from "./formats/slack.js";
import { eventWebhook, groupedWebhook } from "./formats/webhook.js";
import { namesOf, type ReceiverSettings } from "./settings.js";

/** No receiver's name has a dot. */
export const EVENT_WEBHOOK = ".webhook";
/** The statuses that blame the message. After any other, mending the receiver or the config can help. */
const BAD_MESSAGE: ReadonlySet<number | null> = new Set([400, 413, 422]);

/** A receiver or the `webhook` setting, as the sending sees it. */
export interface Target {
  readonly name: string;
  readonly endpoint: Endpoint;
  readonly format: Format;
  /** Null sends every alert, whatever its age and despite silences. */
  readonly choice: Pick<ReceiverSettings, "severity" | "assets" | "rules" | "maxAge"> | null;
  readonly groupWait: number;
  readonly queue: number;
  readonly attempts: number;
  readonly retryDelay: number;
  readonly longestDelay: number;
  mayRetry(status: number | null): boolean;
}

export function targetsOf(receivers: readonly ReceiverSettings[], webhook: WebhookSettings): Target[] {
  const names = namesOf(receivers);
  const targets = receivers.map((receiver, index) => receiverTarget(receiver, names[index]!));
  const { url, token, timeout, queue, attempts = Infinity, retryDelay } = webhook;
  if (url === undefined) return targets;
  return targets.concat({
    name: EVENT_WEBHOOK,
    endpoint: new Endpoint(url, token, timeout),
    format: eventWebhook,
    choice: null,
    groupWait: 0,
    queue,
    attempts,
    retryDelay,
    longestDelay: MINUTE,
    mayRetry: (status) => status === null || status >= 500 || status === 408 || status === 429,
  });
}

function receiverTarget(receiver: ReceiverSettings, name: string): Target {
  const { kind, url, token, routingKey = "", groupWait } = receiver;
  return {
    name,
    endpoint: new Endpoint(kind === "alertmanager" ? alertmanagerUrl(url) : url, token, 10 * SECOND),
    format: { slack, alertmanager, pagerduty: pagerDuty(routingKey), webhook: groupedWebhook }[kind],
    choice: receiver,
    groupWait,
    queue: 10_000,
    attempts: Infinity,
    retryDelay: SECOND,
    longestDelay: 30 * SECOND,
    mayRetry: (status) => !BAD_MESSAGE.has(status),
  };
}
