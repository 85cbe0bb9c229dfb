import { z } from "zod";
import { type AlertEvent, severitySchema } from "../../engine/events/event-parts.js";
import { matchesPattern } from "../../engine/settings/asset-pattern.js";
import { durationSchema, MINUTE } from "../../market/duration.js";
import { nameSchema } from "../protocol.js";
import { bearerTokenSchema, httpUrlSchema } from "../settings.js";

/** Which alerts a receiver or a silence is for. */
export const choiceFields = {
  assets: z
    .array(nameSchema)
    .min(1)
    .max(1000)
    .default(["*"])
    .describe("Assets and portfolios; * stands for any text"),
  rules: z
    .array(nameSchema)
    .max(100)
    .default([])
    .describe("Rules, or their names in the config; all when empty"),
};

export function isChosen(
  { assets, rules }: { assets: readonly string[]; rules: readonly string[] },
  alert: AlertEvent,
): boolean {
  return (
    (rules.length === 0 ||
      rules.some((rule) => matchesPattern(rule, alert.rule) || matchesPattern(rule, alert.name))) &&
    assets.some((pattern) => matchesPattern(pattern, alert.asset))
  );
}

const receiverSchema = z
  .strictObject({
    kind: z.enum(["slack", "pagerduty", "alertmanager", "webhook"]),
    url: httpUrlSchema,
    name: z
      .string()
      .regex(/^[\w-]{1,64}$/, "expected up to 64 letters, digits, hyphens or underscores")
      .optional()
      .describe("Names its queue and its metrics; by default its kind and count, such as slack-1"),
    token: bearerTokenSchema.optional(),
    routingKey: z.string().min(1).optional().describe("The integration key of a PagerDuty service"),
    severity: severitySchema.default("critical").describe("The least that is sent"),
    ...choiceFields,
    groupWait: durationSchema
      .refine((wait) => wait <= 10 * MINUTE, "expected at most 10m")
      .prefault("2s")
      .describe("A message waits until no alert has come for this long, or five times as long in all"),
    maxAge: durationSchema
      .prefault("30m")
      .describe("An alert on a price older than this, and than four bars, is not sent"),
  })
  .refine(({ kind, routingKey }) => (kind === "pagerduty") === (routingKey !== undefined), {
    error: "a pagerduty receiver needs a routingKey, and no other takes one",
    path: ["routingKey"],
  });

export const receiversSchema = z
  .array(receiverSchema)
  .max(50)
  .refine(
    (receivers) => new Set(namesOf(receivers)).size === receivers.length,
    "two receivers have the same name",
  )
  .default([])
  .describe("Where alerts are sent, grouped");

export type ReceiverSettings = z.infer<typeof receiverSchema>;

export function namesOf(receivers: readonly Pick<ReceiverSettings, "kind" | "name">[]): string[] {
  return receivers.map(
    ({ kind, name }, index) =>
      name ?? `${kind}-${receivers.slice(0, index + 1).filter((each) => each.kind === kind).length}`,
  );
}
