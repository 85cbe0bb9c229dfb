import { z } from "zod";
import { outlookRiskSchema } from "../outlook/events.js";
import { portfolioEventSchema } from "../portfolio/events.js";
import {
  alertSchema,
  breachesSchema,
  instantSchema,
  levelRiskSchema,
  levelUnitSchema,
  moneyRiskSchema,
  suspicionSchema,
} from "./event-parts.js";
import { parameterSetSchema } from "./parameter-set.js";

export const horizonRiskSchema = z.object({
  bars: z.int(),
  risk: z.array(levelRiskSchema),
  money: moneyRiskSchema.optional(),
});

export const forecastSchema = z.object({
  type: z.literal("forecast"),
  asset: z.string(),
  seq: z.int().describe("Counts the asset's forecasts from 1, without gaps, across restarts"),
  asOf: instantSchema.describe("The end of the bar just closed. The forecast is for the bar after it"),
  until: instantSchema
    .optional()
    .describe("The end of that bar, after any hours in which the market is shut"),
  bar: z.string(),
  status: z.enum(["warming", "live"]),
  paramsVersion: z.int().describe("0 while warming"),
  price: z.number(),
  return: z.number().nullable().describe("The closed bar's log return; null after a gap"),
  location: z.number(),
  scale: z.number(),
  standardDeviation: z
    .number()
    .nullable()
    .optional()
    .describe("Of the next bar. Null where a tail index is 2 or less, so that there is none"),
  tailIndex: z.object({ left: z.number().nullable(), right: z.number().nullable() }),
  quantiles: z.record(z.string(), z.number()),
  risk: z.array(levelRiskSchema),
  breaches: breachesSchema,
  target: z.literal("value").optional().describe("Set when the model forecasts the value, not its return"),
  unit: levelUnitSchema,
  money: moneyRiskSchema.optional(),
  horizons: z.array(horizonRiskSchema).optional(),
  outlook: z.array(outlookRiskSchema).optional().describe("To the close, and over whole trading days"),
  suspect: suspicionSchema.optional().describe("Set while the figures rest on a doubtful price"),
  corrected: instantSchema
    .optional()
    .describe("The end of an earlier bar whose move has proved false. From this forecast on it is left out"),
  horizonsAsOf: instantSchema
    .optional()
    .describe("Set when `horizons` are those of this earlier bar. This bar's follow in a `horizons` event"),
});

/** The configured horizons of a forecast that was published before they had been simulated. */
export const horizonsSchema = z.object({
  type: z.literal("horizons"),
  asset: z.string(),
  seq: z.int().describe("The forecast that they belong to"),
  asOf: instantSchema,
  horizons: z.array(horizonRiskSchema),
});

export const gapSchema = z.object({
  type: z.literal("gap"),
  asset: z.string(),
  from: instantSchema,
  asOf: instantSchema,
  return: z.number().describe("The log return across the pause, which the filter does not see"),
  unusual: z.literal(true).optional().describe("Set when it is far beyond the asset's usual gaps"),
  unit: levelUnitSchema,
});

/** Says why an asset has no forecast. The asset's next forecast supersedes it. */
export const statusSchema = z.object({
  type: z.literal("status"),
  asset: z.string(),
  asOf: instantSchema,
  bar: z.string(),
  status: z
    .enum(["collecting", "flat", "unstable", "deleted"])
    .describe(
      "Too few bars so far, a price that does not move, a filter that has broken down, or no more asset",
    ),
  price: z.number(),
  unit: levelUnitSchema,
});

/** A parameter set has come into force. */
export const parametersSchema = parameterSetSchema.extend({
  type: z.literal("parameters"),
  asset: z.string(),
});

export const eventSchema = z.discriminatedUnion("type", [
  forecastSchema,
  alertSchema,
  horizonsSchema,
  gapSchema,
  statusSchema,
  parametersSchema,
  portfolioEventSchema,
]);

export type HorizonRisk = z.infer<typeof horizonRiskSchema>;
export type ForecastEvent = z.infer<typeof forecastSchema>;
export type HorizonsEvent = z.infer<typeof horizonsSchema>;
export type GapEvent = z.infer<typeof gapSchema>;
export type StatusEvent = z.infer<typeof statusSchema>;
export type ParametersEvent = z.infer<typeof parametersSchema>;
export type RiskEvent = z.infer<typeof eventSchema>;

/** Whether the event's name is a portfolio's id rather than an asset. */
export function concernsPortfolio(event: RiskEvent): boolean {
  return (
    event.type === "portfolio" ||
    (event.type === "alert" && (event.rule === "portfolio-limit" || event.portfolio !== undefined))
  );
}
