import { z } from "zod";
import { instantSchema, lossSchema } from "../event-parts.js";

const bandSchema = z.object({ lower: z.number(), upper: z.number() }).nullable();

export const portfolioEventSchema = z.object({
  type: z.literal("portfolio"),
  portfolio: z.string(),
  seq: z.int(),
  asOf: instantSchema,
  bar: z.string(),
  status: z.enum(["collecting", "warming", "live"]).describe("`risk` is empty while collecting"),
  paramsVersion: z.int(),
  unit: z.enum(["return", "money"]),
  market: z.string().nullable(),
  missing: z.array(z.string()).describe("Members without a bar at `asOf`"),
  return: z.number().nullable(),
  risk: z.array(
    lossSchema.extend({
      level: z.number(),
      varBand: bandSchema,
      esBand: bandSchema,
      covar: z.number().nullable(),
      covarBand: bandSchema,
      historicalVar: z.number().nullable(),
    }),
  ),
  contributions: z.array(z.object({ asset: z.string(), weight: z.number(), share: z.number() })),
});

export type PortfolioEvent = z.infer<typeof portfolioEventSchema>;
