import { z } from "zod";
import { instantSchema } from "../engine/events/event-parts.js";
import type { RiskEvent } from "../engine/events/events.js";
import { MAX_NAME_LENGTH } from "../market/tick.js";

const CHANNELS = ["forecast", "alert", "parameters", "portfolio"] as const;

export const nameSchema = z.string().min(1).max(MAX_NAME_LENGTH);
export const idSchema = z
  .union([z.number(), z.string().max(64)])
  .describe("Chosen by the client; names the subscription");
const seqSchema = z.int().nonnegative().describe("The last seq received");

const asOf = instantSchema.optional().describe("That event's, to tell it from another with its seq");

const resumePointSchema = z.union([
  z.strictObject({
    asset: nameSchema,
    seq: seqSchema,
    asOf,
    price: z.number().optional().describe("Likewise"),
  }),
  z.strictObject({ portfolio: nameSchema, seq: seqSchema, asOf }),
]);

export const subscribeSchema = z.strictObject({
  op: z.literal("subscribe"),
  id: idSchema.default(0),
  channels: z
    .array(z.enum(CHANNELS))
    .min(1)
    .default(["forecast", "alert"])
    .describe("`forecast` also carries status, gap and horizons events"),
  assets: z
    .array(nameSchema)
    .min(1)
    .default(["*"])
    .describe("Asset names and portfolio ids, in which * stands for any text"),
  resume: z
    .array(resumePointSchema)
    .default([])
    .describe("For these, send all that followed the given seq instead of the latest event"),
  bookmark: z
    .string()
    .regex(/^(\w{1,32}-\d{1,16})?$/, "expected an empty text, or a bookmark from the service")
    .optional()
    .describe("Asks for bookmarks, and for the alerts since this one. Empty at first"),
});

export const unsubscribeSchema = z.strictObject({ op: z.literal("unsubscribe"), id: idSchema.default(0) });

export const clientMessageSchema = z.discriminatedUnion("op", [subscribeSchema, unsubscribeSchema]);

export const controlMessageSchema = z.discriminatedUnion("type", [
  z.object({ type: z.literal("subscribed"), id: idSchema }),
  z.object({ type: z.literal("unsubscribed"), id: idSchema }),
  z.object({
    type: z.literal("heartbeat"),
    time: instantSchema,
    ready: z.boolean().describe("False while the service is restoring or cut off from its broker"),
  }),
  z
    .object({
      type: z.literal("resume-failed"),
      id: idSchema,
      asset: z.string().optional(),
      portfolio: z.string().optional(),
      reason: z
        .enum(["expired", "unknown"])
        .describe("What followed that seq is no longer kept, or the service has no such event"),
    })
    .describe(
      "The latest event follows instead, if there is one. Without a name: alerts since the bookmark may be missing",
    ),
  z
    .object({ type: z.literal("conflated"), skipped: z.int() })
    .describe("The client read too slowly, so forecasts gave way to newer ones. Alerts are never skipped"),
  z
    .object({ type: z.literal("bookmark"), bookmark: z.string() })
    .describe("Every alert up to here has been sent. Give it in the next subscribe after a break"),
  z.object({ type: z.literal("error"), id: idSchema.nullable(), message: z.string() }),
]);

export type Channel = (typeof CHANNELS)[number];
export type ResumePoint = z.infer<typeof resumePointSchema>;
export type Subscribe = z.infer<typeof subscribeSchema>;
/** As a client writes it, with the defaults left out. */
export type ClientMessage = z.input<typeof clientMessageSchema>;
export type ControlMessage = z.infer<typeof controlMessageSchema>;
export type ServerMessage = RiskEvent | ControlMessage;
