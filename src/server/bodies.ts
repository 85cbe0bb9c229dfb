import { z } from "zod";
import { instantSchema, levelUnitSchema } from "../engine/events/event-parts.js";
import { forecastSchema, horizonRiskSchema, statusSchema } from "../engine/events/events.js";
import { portfolioEventSchema } from "../engine/portfolio/events.js";
import { feedStatusSchema, ignoredSchema } from "../feeds/status.js";
import { REJECTION_REASONS } from "../market/tick.js";
import { nameSchema } from "./protocol.js";

export const SPARKLINE_LENGTH = 32;

export const errorSchema = z.object({ error: z.string().describe("Names the cause") });

export const serviceInfoSchema = z.object({
  version: z.string(),
  log: z.enum(["embedded", "kafka"]),
  simulated: z.boolean().describe("True when the prices come from the demo's simulator"),
  assets: z.int(),
  feed: feedStatusSchema.optional().describe("The live feed, as this instance sees it"),
  unmatched: z.array(z.string()).optional().describe("The config's `match` patterns that fit no asset"),
});

export const probeSchema = z.object({ ok: z.boolean(), detail: z.string() });

const numeric = z.union([z.number(), z.string()]);

/** Describes what the default feed's decoder takes. The decoder checks by hand, for speed. */
export const tickMessageSchema = z.object({
  asset: nameSchema,
  time: numeric.describe("ISO 8601, or an epoch in s, ms, µs or ns"),
  price: numeric
    .optional()
    .describe("Positive, unless the asset is a level. Without it, the middle of bid and ask is used"),
  bid: numeric.optional(),
  ask: numeric.optional(),
  high: numeric.optional().describe("A candle's high, for the span since the asset's previous tick"),
  low: numeric.optional().describe("A candle's low. Both are dropped unless the price lies between them"),
  afterOutage: z.boolean().optional().describe("Ticks before it may be lost, so a pause before it is a gap"),
  covariates: z.record(z.string(), numeric).optional().describe("For a model with explanatory variables"),
});

const reasonSchema = z.enum(REJECTION_REASONS);

export const tickReceiptSchema = z.object({
  accepted: z.int(),
  rejected: z.array(
    z.object({
      index: z.int().describe("The tick's place in the body, from 0"),
      reason: reasonSchema,
      detail: z.string(),
    }),
  ),
  ignored: ignoredSchema.optional().describe("Sound messages that gave no tick, by kind; left out if none"),
});

export const rejectedMessageSchema = z.object({
  reason: reasonSchema,
  detail: z.string(),
  message: z.string().describe("The message as it came, cut short if long"),
  asset: z.string().nullable(),
});

const stale = z
  .literal(true)
  .optional()
  .describe("Set when the figures are overdue while the market is open");

export const latestSchema = z.discriminatedUnion("type", [forecastSchema.extend({ stale }), statusSchema]);
export const latestPortfolioSchema = portfolioEventSchema.extend({ stale });

const sparkline = z
  .array(z.number())
  .optional()
  .describe(`Long VaR at the highest level in the last ${SPARKLINE_LENGTH} forecasts, oldest first`);

export const assetRowSchema = z.discriminatedUnion("type", [
  forecastSchema.extend({ stale, sparkline }),
  statusSchema.extend({ sparkline }),
]);

const basis = {
  stale,
  suspect: forecastSchema.shape.suspect,
  asset: z.string(),
  seq: z.int().describe("The forecast that it extends"),
  asOf: instantSchema,
  unit: levelUnitSchema,
};

export const densitySchema = z.object({
  ...basis,
  points: z.array(
    z.object({
      x: z.number().describe("A log return, a level's change, or a value where the forecast's target is one"),
      density: z.number(),
      normal: z.number().describe("The density of a normal with the same median and interquartile range"),
    }),
  ),
});

export const horizonAnswerSchema = horizonRiskSchema.extend(basis);

export const acknowledgementSchema = z.object({ accepted: z.literal(true) });

export type ServiceInfo = z.infer<typeof serviceInfoSchema>;
export type TickReceipt = z.infer<typeof tickReceiptSchema>;
export type RejectedMessage = z.infer<typeof rejectedMessageSchema>;
export type AssetRow = z.infer<typeof assetRowSchema>;
export type Density = z.infer<typeof densitySchema>;
export type HorizonAnswer = z.infer<typeof horizonAnswerSchema>;
