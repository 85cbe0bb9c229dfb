import { z } from "zod";
import { type PortfolioDefinition, portfolioNameSchema } from "../definition.js";
import { patched } from "./patch.js";

/** A sum this small beside its terms is the rounding of a position that was closed. */
const ROUNDING = 1e-12;

export const tradeSchema = z.strictObject({
  id: z
    .string()
    .min(1)
    .max(200)
    .describe("A trade with an id that the portfolio has had is not counted again"),
  asset: portfolioNameSchema,
  quantity: z.number().describe("Units bought; negative for a sale"),
});

export const tradesSchema = z.array(tradeSchema).max(10_000);

export type Trade = z.infer<typeof tradeSchema>;

/** For a definition with quantities. Throws an `InputError` if the result is no definition. */
export function traded(definition: PortfolioDefinition, trades: readonly Trade[]): PortfolioDefinition {
  const quantities = new Map(Object.entries(definition.quantities!));
  for (const { asset, quantity } of trades) {
    const sum = (quantities.get(asset) ?? 0) + quantity;
    quantities.set(asset, Math.abs(sum) < ROUNDING * Math.abs(quantity) ? 0 : sum);
  }
  return patched(definition, { quantities: Object.fromEntries(quantities) });
}
