import { z } from "zod";
import { instantSchema, lossSchema } from "../events/event-parts.js";

const bandSchema = z
  .object({ lower: z.number(), upper: z.number() })
  .nullable()
  .describe("A 95% confidence band for estimation error; null until the model is fitted");

const portfolioRiskSchema = lossSchema.extend({
  level: z.number(),
  varBand: bandSchema,
  esBand: bandSchema,
  covar: z.number().nullable().describe("The VaR given that the market is beyond its own VaR at this level"),
  covarBand: bandSchema,
  historicalVar: z.number().nullable().describe("The filtered historical quantile, as a cross-check"),
});

const contributionSchema = z.object({
  asset: z.string(),
  weight: z.number().describe("The weight, or the money held"),
  share: z.number().nullable().describe("Its part of the VaR at the highest level. Shares sum to 1"),
  var: z.number().nullable().describe("Its Euler contribution to that VaR"),
  es: z.number().nullable().describe("Its Euler contribution to the ES at that level"),
});

export const portfolioEventSchema = z.object({
  type: z.literal("portfolio"),
  portfolio: z.string(),
  seq: z.int().describe("Counts the portfolio's events from 1, without gaps, across restarts"),
  asOf: instantSchema.nullable().describe("The end of the last aligned bar; null before the first"),
  bar: z.string(),
  status: z
    .enum(["collecting", "partial", "warming", "live", "deleted"])
    .describe("`risk` is empty while collecting and once deleted, and leaves out `excluded` while partial"),
  note: z.string().nullable().describe("Why the portfolio is not live, or why its last re-fit was refused"),
  paramsVersion: z.int().describe("0 until a fit is in force"),
  unit: z.enum(["return", "money"]).describe("Simple returns for weights, money for positions"),
  market: z.string().nullable(),
  missing: z.array(z.string()).describe("Members without a bar at `asOf`"),
  excluded: z.array(z.string()).describe("Held members with too little history to be part of `risk`"),
  return: z.number().nullable().describe("The closed bar's gain, at each member's last price"),
  mean: z.number().nullable().describe("The expected gain of the next bar"),
  volatility: z.number().nullable().describe("Its standard deviation"),
  risk: z.array(portfolioRiskSchema),
  contributions: z.array(contributionSchema),
});

export type PortfolioEvent = z.infer<typeof portfolioEventSchema>;
