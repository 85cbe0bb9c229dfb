import { z } from "zod";
import { durationSchema } from "../../market/duration.js";
import { MAX_NAME_LENGTH } from "../../market/tick.js";
import {
  COVARIANCE_MODELS,
  estimatorFault,
  INNOVATION_FAMILIES,
  type ModelChoice,
  SHAPE_ESTIMATORS,
} from "../../portfolio/choices.js";
import { outlookHorizonSchema } from "../outlook/horizons.js";

export const MAX_MEMBERS = 1000;
/** A fit of the papers' models costs n³ a bar of its window. */
export const MAX_FITTED_MEMBERS = 200;
const MAX_AMOUNT = 1e18;
/** Anything smaller counts as nothing, since its square could underflow. */
const MIN_AMOUNT = 1e-100;

export type Amounts = Readonly<Record<string, number>>;

export const portfolioNameSchema = z.string().min(1).max(MAX_NAME_LENGTH);

export const HOLDING_KINDS = ["weights", "positions", "quantities"] as const;

/** A number by asset. z.record would silently drop one named __proto__, so the object is checked where it stands. */
export function byAssetSchema<Value>(
  isNullable: boolean,
): z.ZodType<Readonly<Record<string, Value>>, Readonly<Record<string, Value>>> {
  return z
    .unknown()
    .superRefine((value, context) => checkAmounts(value, isNullable, context))
    .meta({
      type: "object",
      additionalProperties: { type: isNullable ? ["number", "null"] : "number" },
    }) as never;
}

const amountsSchema = byAssetSchema<number>(false);

const limitSchema = z.strictObject({
  name: portfolioNameSchema.optional().describe("The alert's name; by default such as var-0.99"),
  measure: z.enum(["var", "es", "covar"]).default("var"),
  level: z.number().gt(0.5).max(0.9999).default(0.99),
  horizon: outlookHorizonSchema.optional().describe("One of the outlook's; the next bar when left out"),
  threshold: z.number().positive().describe("Fires above this loss, in the portfolio's unit"),
});

export const fieldsSchema = z.strictObject({
  weights: amountsSchema.optional().describe("Share of capital by asset; negative for a short"),
  positions: amountsSchema.optional().describe("Money held by asset; negative for a short"),
  quantities: amountsSchema.optional().describe("Units held by asset, valued at the latest price"),
  multipliers: amountsSchema.optional().describe("What a unit is worth for each point of the price: 1"),
  market: portfolioNameSchema.optional().describe("The asset whose distress CoVaR assumes; need not be held"),
  marketLevel: z
    .number()
    .min(0.5)
    .max(0.9999)
    .optional()
    .describe("The market's VaR level that counts as distress; by default each CoVaR's own"),
  covariance: z
    .enum(COVARIANCE_MODELS)
    .optional()
    .describe("DCC-GARCH, or one factor: the market or a latent one"),
  innovations: z.enum(INNOVATION_FAMILIES).optional().describe("The distribution of the shocks"),
  estimator: z.enum(SHAPE_ESTIMATORS).optional().describe("How their shape is estimated"),
  limits: z.array(limitSchema).max(20).default([]).describe("Losses above which an alert fires"),
  patience: durationSchema.in
    .optional()
    .describe("How long, by the wall clock, to wait for a member's bar: 30s, or 10m for daily bars"),
});

/** Plain JSON in and out, and idempotent. */
export const portfolioDefinitionSchema = fieldsSchema.superRefine(checkDefinition, {
  when: (payload) => payload.issues.length === 0,
});

export type PortfolioDefinition = z.infer<typeof fieldsSchema>;
export type PortfolioLimit = z.infer<typeof limitSchema>;

/** The papers' model that a definition names; null for the default, which stands on the members' filters. */
export function choiceOf({ covariance, innovations, estimator }: PortfolioDefinition): ModelChoice | null {
  if ((covariance ?? innovations ?? estimator) === undefined) return null;
  return {
    covariance: covariance ?? "dcc",
    innovations: innovations ?? "student-t",
    estimator: estimator ?? "sequential-ml",
  };
}

/** Weights, money or units, by asset. */
export function holdingsOf(definition: PortfolioDefinition): Map<string, number> {
  const amounts = Object.entries(definition.weights ?? definition.positions ?? definition.quantities ?? {});
  return new Map(amounts.map(([asset, amount]) => [asset, Math.abs(amount) < MIN_AMOUNT ? 0 : amount]));
}

/** Every asset whose bars the portfolio needs, the market included, in a fixed order. */
export function membersOf(definition: PortfolioDefinition): string[] {
  const members = new Set(holdingsOf(definition).keys());
  if (definition.market !== undefined) members.add(definition.market);
  return [...members].sort();
}

export function limitName(limit: PortfolioLimit): string {
  return limit.name ?? [limit.measure, limit.level, ...(limit.horizon ? [limit.horizon] : [])].join("-");
}

function checkAmounts(value: unknown, isNullable: boolean, context: z.RefinementCtx): void {
  const refuse = (message: string, ...path: string[]): void =>
    context.addIssue({ code: "custom", message, path });
  if (typeof value !== "object" || value === null || Array.isArray(value)) {
    refuse('expected a number for each asset, such as {"IBM": 0.5}');
    return;
  }
  const entries = Object.entries(value);
  if (entries.length > MAX_MEMBERS) refuse(`at most ${MAX_MEMBERS} assets, not ${entries.length}`);
  for (const [asset, amount] of entries.slice(0, MAX_MEMBERS)) {
    if (!portfolioNameSchema.safeParse(asset).success) {
      refuse(`an asset's name has 1 to ${MAX_NAME_LENGTH} characters`, asset);
    } else if (
      typeof amount === "number" ? !(Math.abs(amount) <= MAX_AMOUNT) : !(isNullable && amount === null)
    ) {
      refuse(`expected a number within ±${MAX_AMOUNT.toExponential()}`, asset);
    }
  }
}

function checkDefinition(definition: PortfolioDefinition, context: z.RefinementCtx): void {
  const refuse = (message: string, ...path: (string | number)[]): void =>
    context.addIssue({ code: "custom", message, path });
  const { quantities, multipliers, market, covariance, innovations, limits } = definition;
  if (HOLDING_KINDS.filter((kind) => definition[kind] !== undefined).length !== 1)
    refuse("give one of weights, positions and quantities");
  if (multipliers !== undefined && quantities === undefined) refuse("they need quantities", "multipliers");
  for (const [asset, multiplier] of Object.entries(multipliers ?? {}))
    if (multiplier <= 0) refuse("expected a number above 0", "multipliers", asset);
  if (choiceOf(definition) !== null && holdingsOf(definition).size > MAX_FITTED_MEMBERS)
    refuse(
      `the papers' models take at most ${MAX_FITTED_MEMBERS} assets; leave out covariance, innovations and estimator`,
    );
  if (definition.marketLevel !== undefined && market === undefined)
    refuse("it needs a market", "marketLevel");
  if (covariance === "factor" && market === undefined)
    refuse("the factor model needs a market", "covariance");
  const choice = choiceOf(definition);
  const fault = choice && estimatorFault(choice, membersOf(definition).length);
  if (fault !== null) refuse(fault, "estimator");
  if (innovations === "kotz" && membersOf(definition).length < 2)
    refuse("kotz needs two assets", "innovations");
  const names = limits.map(limitName);
  for (const [index, limit] of limits.entries()) {
    if (limit.measure === "covar" && market === undefined) refuse("CoVaR needs a market", "limits", index);
    if (names.indexOf(names[index]!) < index) refuse("each limit needs a name of its own", "limits", index);
  }
}
