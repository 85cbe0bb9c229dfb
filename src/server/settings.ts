import { z } from "zod";
import { durationSchema } from "../market/duration.js";

const KIB = 1024;
const MIB = 1024 * KIB;

const TOKEN_RULE = "a token is 16 to 512 printable ASCII characters without spaces";
const tokenListSchema = z.array(z.string(TOKEN_RULE).regex(/^[!-~]{16,512}$/, TOKEN_RULE)).default([]);

const ORIGIN_RULE = "expected an origin such as https://risk.example.com, without a path";
const originSchema = z
  .string()
  .refine((text) => URL.canParse(text) && new URL(text).origin === text, ORIGIN_RULE);

const HOST_RULE = "expected a host name such as risk.example.com, without a scheme or port";
const hostNameSchema = z.string().regex(/^([\w.-]+|\[[\da-f:]+\])$/i, HOST_RULE);

export const httpUrlSchema = z.url({ protocol: /^https?$/, error: "expected an http or https URL" });
export const bearerTokenSchema = z
  .string()
  .regex(/^[!-~]+$/, "a token is printable ASCII without spaces")
  .describe("Sent as a bearer token");

const count = (usual: number, meaning: string) => z.int().positive().default(usual).describe(meaning);
const period = (usual: string, meaning: string) =>
  durationSchema
    .refine((length) => length > 0 && length < 2 ** 31, "expected between 1ms and 24d")
    .prefault(usual)
    .describe(meaning);

const limitsSchema = z.strictObject({
  bodyBytes: count(16 * MIB, "The largest body of POST /v1/ticks"),
  messageBytes: count(MIB, "The largest WebSocket message from a client, and the largest other body"),
  queuedTicks: count(1_000_000, "Ticks that may wait for a commit in the embedded log"),
  connections: count(2000, "WebSocket clients at once"),
  subscriptions: count(100, "Subscriptions on one WebSocket"),
  patterns: count(10_000, "Asset names and patterns over all the subscriptions of one WebSocket"),
  clientBufferBytes: count(
    8 * MIB,
    "Unsent bytes at which a client's forecasts are conflated. As much again in other events disconnects it",
  ),
  simulations: count(8, "Horizon requests being simulated at once"),
});

export const serverSettingsSchema = z.strictObject({
  host: z.string().min(1).default("127.0.0.1").describe("The address to listen on"),
  port: z.int().min(0).max(65_535).default(8080).describe("0 takes any free port"),
  publicUrl: httpUrlSchema
    .optional()
    .describe("Where people open the dashboard, for the links in alerts; by default where it listens"),
  tokens: z
    .strictObject({
      read: tokenListSchema.describe("Bearer tokens that may read"),
      write: tokenListSchema.describe("Bearer tokens that may read and write"),
    })
    .prefault({}),
  allowAnonymous: z.boolean().default(false).describe("Listen beyond loopback although no tokens are set"),
  allowedOrigins: z
    .array(originSchema)
    .default([])
    .describe("Origins, besides the service's own, whose pages may use the API"),
  allowedHosts: z
    .array(hostNameSchema)
    .default([])
    .describe("Host names, besides localhost and IP addresses, that are answered when no tokens are set"),
  heartbeat: period("10s", "The time between WebSocket heartbeats"),
  history: z
    .strictObject({
      events: count(1000, "Recent events kept for each asset and portfolio"),
      memoryBytes: count(128 * MIB, "The budget that all histories share; each is cut to its share of it"),
    })
    .prefault({}),
  gauges: z
    .strictObject({
      assets: z.array(z.string().min(1)).default(["*"]).describe("Patterns of the assets that may have them"),
      limit: z
        .int()
        .nonnegative()
        .default(200)
        .describe("How many assets, and how many portfolios, have them"),
    })
    .prefault({})
    .describe("Prometheus gauges labelled by asset or portfolio"),
  limits: limitsSchema.prefault({}),
});

export const webhookSettingsSchema = z.strictObject({
  url: httpUrlSchema.optional().describe("Each alert is POSTed here as JSON. Without it there is no webhook"),
  token: bearerTokenSchema.optional(),
  timeout: period("5s", "How long one attempt may take"),
  attempts: z
    .int()
    .positive()
    .optional()
    .describe("Attempts for each alert; by default as many as a day allows"),
  retryDelay: period("1s", "The wait after the first failure. It doubles each time, up to a minute"),
  queue: count(10_000, "Alerts that may wait; beyond it the oldest is dropped and counted"),
});

export type ServerSettings = z.infer<typeof serverSettingsSchema>;
export type WebhookSettings = z.infer<typeof webhookSettingsSchema>;
