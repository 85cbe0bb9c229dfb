import { z } from "zod";
import { instantSchema } from "../engine/events/event-parts.js";
import { IGNORED_KINDS } from "../market/formats/feed-formats.js";

export const FEED_STATES = ["standby", "connecting", "connected", "reconnecting", "refused"] as const;

export const ignoredSchema = z.partialRecord(z.enum(IGNORED_KINDS), z.int());

export const feedStatusSchema = z.object({
  address: z.string().describe("Without its path, which may hold a key"),
  state: z.enum(FEED_STATES).describe("On standby, another instance reads the feed"),
  error: z
    .object({ time: instantSchema, text: z.string() })
    .nullable()
    .describe("The latest since it last subscribed"),
  ticks: z.int(),
  ignored: ignoredSchema,
  reconnects: z.int(),
  gaps: z.int().describe("Jumps in the vendor's numbering"),
  missed: z.int().describe("The trades or messages that those jumps passed over"),
  queued: z.int(),
  shed: z.int().describe("Ticks dropped because the queue was full"),
  silent: z.array(z.string()).describe("Symbols that have had no tick yet; at most 100"),
});

export type FeedStatus = z.infer<typeof feedStatusSchema>;
