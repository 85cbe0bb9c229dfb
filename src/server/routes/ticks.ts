import { createHash } from "node:crypto";
import { z } from "zod";
import {
  type RejectedMessage,
  rejectedMessageSchema,
  type TickReceipt,
  tickReceiptSchema,
} from "../bodies.js";
import { decodeTickBody } from "../http/tick-body.js";
import { lastOf, limitParameter, type Route, route } from "./route.js";
import { append } from "./writes.js";

export const tickRoutes: readonly Route[] = [
  route({
    method: "POST",
    path: "/v1/ticks",
    operation: "postTicks",
    summary: "Send ticks, as a JSON array or JSON lines. Answers after the commit",
    takesTicks: true,
    query: z.strictObject({
      feed: z
        .literal("tailwatch")
        .optional()
        .describe("The body is in Tailwatch's own format, whatever feed is configured"),
    }),
    headers: z.object({
      "idempotency-key": z
        .string()
        .max(256)
        .optional()
        .describe("With the embedded log, the same body sent again under the same key is applied only once"),
    }),
    responses: { 200: tickReceiptSchema },
    async handle({ text, query, headers }, { log, decoder }): Promise<TickReceipt> {
      const ignoredBefore = new Map(decoder.ignored);
      const inputs = decodeTickBody(text, query.feed ? decoder.own : decoder);
      const ignored = Array.from(decoder.ignored, ([kind, count]) => [
        kind,
        count - (ignoredBefore.get(kind) ?? 0),
      ]).filter(([, count]) => count !== 0);
      const key = headers["idempotency-key"];
      // The retry key includes the body, so that different ticks sent under a reused key are not dropped as
      // duplicates.
      const retryKey = key
        ? createHash("sha256").update(`${key}\n`).update(text).digest("base64")
        : undefined;
      const rejected = (await append(log, inputs, retryKey))
        .flatMap(({ index, reason, detail }) => (index === null ? [] : [{ index, reason, detail }]))
        .sort((first, second) => first.index - second.index);
      return {
        accepted: inputs.length - rejected.length,
        rejected,
        ...(ignored.length > 0 && { ignored: Object.fromEntries(ignored) }),
      };
    },
  }),
  route({
    method: "GET",
    path: "/v1/rejected",
    operation: "listRejected",
    summary: "The latest rejected messages with their reasons, oldest first",
    query: z.strictObject({ limit: limitParameter }),
    responses: { 200: z.array(rejectedMessageSchema) },
    handle: ({ query }, { log }): RejectedMessage[] =>
      lastOf(log.recentRejections(), query.limit).map(({ reason, detail, message, asset }) => ({
        reason,
        detail,
        message,
        asset,
      })),
  }),
];
