import { z } from "zod";
import { instantSchema, lossSchema } from "../events/event-parts.js";
import { outlookFieldsSchema } from "../outlook/events.js";

const bandSchema = z
  .object({ lower: z.number(), upper: z.number() })
  .nullable()
  .describe("A 95% confidence band for estimation error; null until the model is fitted");

const portfolioRiskSchema = lossSchema.extend({
  level: z.number(),
  varBand: bandSchema,
  esBand: bandSchema,
  covar: z
    .number()
    .nullable()
    .describe("The VaR given that the market is beyond its own VaR at `marketLevel`, or else at this level"),
  covarBand: bandSchema,
  historicalVar: z.number().nullable().describe("The filtered historical quantile, as a cross-check"),
  symmetricVar: z
    .number()
    .nullable()
    .optional()
    .describe("The same from gains and losses alike; under the papers' models"),
  historicalCovar: z
    .number()
    .nullable()
    .optional()
    .describe("The filtered historical CoVaR; under the papers' models"),
});

const outlookSchema = outlookFieldsSchema.extend({ risk: z.array(portfolioRiskSchema) });

const contributionSchema = z.object({
  asset: z.string(),
  weight: z
    .number()
    .describe(
      "The weight, the money held, or a level's gain as it rises by 1; 0 for a quantity that has no price yet",
    ),
  quantity: z.number().optional().describe("The units held, in a portfolio of quantities"),
  share: z.number().nullable().describe("Its part of the VaR at the highest level. Shares sum to 1"),
  var: z.number().nullable().describe("Its Euler contribution to that VaR"),
  es: z.number().nullable().describe("Its Euler contribution to the ES at that level"),
});

const limitUseSchema = z.object({
  name: z.string(),
  measure: z.enum(["var", "es", "covar"]),
  level: z.number(),
  horizon: z.string().nullable().describe("Null for the next bar"),
  threshold: z.number(),
  value: z.number().nullable().describe("Null while there is no such figure"),
  used: z.number().nullable().describe("The value over the threshold: above 1 is a breach"),
});

/** The optional fields are on every new event; those stored by release 0.1.0 lack them. */
export const portfolioEventSchema = z.object({
  type: z.literal("portfolio"),
  portfolio: z.string(),
  seq: z.int().describe("Counts the portfolio's events from 1, without gaps, across restarts"),
  asOf: instantSchema.nullable().describe("The end of the last aligned bar; null before the first"),
  bar: z.string(),
  status: z
    .enum(["collecting", "partial", "warming", "live", "deleted"])
    .describe(
      "`risk` is empty while collecting and once deleted, and while partial leaves out `excluded` or guesses at `guessed`",
    ),
  note: z.string().nullable().describe("Why the portfolio is not live, or why its last re-fit was refused"),
  paramsVersion: z.int().describe("0 until a fit is in force"),
  unit: z
    .enum(["return", "money"])
    .describe("Simple returns for weights, money for positions and quantities"),
  market: z.string().nullable(),
  missing: z.array(z.string()).describe("Members without a bar at `asOf`"),
  excluded: z
    .array(z.string())
    .describe("Held members that `risk` leaves out, such as a quantity with no price"),
  guessed: z
    .array(z.string())
    .optional()
    .describe("Held members with no forecast, counted at a cautious guess"),
  suspect: z.array(z.string()).optional().describe("Held members whose forecasts rest on a doubtful price"),
  return: z.number().nullable().describe("The closed bar's gain, at each member's last price"),
  mean: z.number().nullable().describe("The expected gain of the next bar"),
  volatility: z.number().nullable().describe("Its standard deviation"),
  tailIndex: z
    .object({ left: z.number(), right: z.number() })
    .nullable()
    .optional()
    .describe("Of the next bar's gain; null under the papers' models"),
  risk: z.array(portfolioRiskSchema),
  contributions: z.array(contributionSchema),
  outlook: z.array(outlookSchema).optional().describe("To the close, and over whole trading days"),
  limits: z.array(limitUseSchema).optional(),
});

export type PortfolioRisk = z.infer<typeof portfolioRiskSchema>;
export type PortfolioOutlook = z.infer<typeof outlookSchema>;
export type LimitUse = z.infer<typeof limitUseSchema>;
export type PortfolioEvent = z.infer<typeof portfolioEventSchema>;

/** What a model says of the next bar. */
export interface RiskFigures extends Pick<PortfolioEvent, "mean" | "volatility" | "tailIndex" | "risk"> {
  /** Each asset's part of the VaR and ES at the highest level. */
  readonly parts: ReadonlyMap<string, { readonly var: number; readonly es: number }>;
}
