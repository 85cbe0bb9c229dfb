import { z } from "zod";
import { breachesSchema, instantSchema, levelRiskSchema, moneyRiskSchema } from "../events/event-parts.js";
import { outlookHorizonSchema } from "./horizons.js";

/** What an asset's and a portfolio's outlook share. Each adds a `risk` of its own shape. */
export const outlookFieldsSchema = z.object({
  horizon: outlookHorizonSchema,
  until: instantSchema.describe("The figures are for the time from `asOf` until then"),
  status: z.enum(["warming", "live"]).describe("Warming, and on the wide side, until there are days enough"),
});

export const outlookRiskSchema = outlookFieldsSchema.extend({
  risk: z.array(levelRiskSchema),
  money: moneyRiskSchema.optional(),
  breaches: breachesSchema.optional().describe("Over periods that do not overlap, once one has been scored"),
});

export type OutlookRisk = z.infer<typeof outlookRiskSchema>;
