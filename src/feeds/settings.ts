import { z } from "zod";
import { durationSchema } from "../market/duration.js";
import { messageSettingsSchema } from "../market/feeds.js";
import { nameFault } from "../market/tick-checks.js";

const MAX_SYMBOLS = 10_000;

export function isFeedUrl(text: string): boolean {
  return /^wss?:\/\//i.test(text);
}

const urlSchema = z
  .string()
  .refine(
    (url) => isFeedUrl(url) && URL.canParse(url) && !url.includes("#"),
    "expected a ws:// or wss:// address",
  );
const messageSchema = z.union([z.string().min(1), z.record(z.string(), z.unknown()), z.array(z.unknown())]);
const secretSchema = z.string().min(1).optional();

export const liveFeedSchema = messageSettingsSchema
  .safeExtend({
    url: urlSchema.optional().describe("A WebSocket to connect to and read"),
    symbols: z
      .array(z.string().refine((name) => nameFault(name) === null, "not a usable symbol"))
      .max(MAX_SYMBOLS)
      .default([])
      .describe("As the vendor writes them"),
    subscribe: messageSchema
      .optional()
      .describe("A message, or a list of them, to send in place of the format's own subscription"),
    headers: z.record(z.string(), z.string()).default({}).describe("For the WebSocket's handshake"),
    ping: messageSchema
      .optional()
      .describe("A message that keeps the connection alive, if ping frames do not"),
    key: secretSchema.describe("The API key. Give it in TAILWATCH_FEED_KEY"),
    secret: secretSchema.describe("Give it in TAILWATCH_FEED_SECRET"),
    passphrase: secretSchema.describe("Give it in TAILWATCH_FEED_PASSPHRASE"),
    timeout: durationSchema
      .refine((timeout) => timeout >= 100 && timeout <= 3_600_000, "expected 100ms to 1h")
      .prefault("30s")
      .describe("A connection that is silent for this long is replaced"),
    queue: z
      .int()
      .min(100)
      .max(10_000_000)
      .default(100_000)
      .describe("Ticks that may wait to be stored. Beyond that the oldest are dropped and counted"),
  })
  .refine(
    ({ url, symbols, subscribe }) => url !== undefined || (symbols.length === 0 && subscribe === undefined),
    {
      message: "a subscription needs the feed's ws:// or wss:// address",
      path: ["url"],
    },
  )
  .prefault({});

export type LiveFeedSettings = z.output<typeof liveFeedSchema>;
