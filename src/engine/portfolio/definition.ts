import { z } from "zod";
import { durationSchema } from "../../market/duration.js";
import { MAX_NAME_LENGTH } from "../../market/tick.js";
import {
  COVARIANCE_MODELS,
  INNOVATION_FAMILIES,
  isHyperbolic,
  MAX_JOINT_ASSETS,
  SHAPE_ESTIMATORS,
} from "../../portfolio/choices.js";

const MAX_MEMBERS = 200;
const MAX_AMOUNT = 1e18;
/** Anything smaller counts as nothing, since its square could underflow. */
const MIN_AMOUNT = 1e-100;

type Amounts = Readonly<Record<string, number>>;

export const portfolioNameSchema = z.string().min(1).max(MAX_NAME_LENGTH);

// z.record would silently drop a member named __proto__, so the object is checked where it stands.
const amountsSchema = z
  .unknown()
  .superRefine(checkAmounts)
  .meta({ type: "object", additionalProperties: { type: "number" } }) as z.ZodType<Amounts, Amounts>;

const limitSchema = z.strictObject({
  name: portfolioNameSchema.optional().describe("The alert's name; by default such as var-0.99"),
  measure: z.enum(["var", "es", "covar"]).default("var"),
  level: z.number().gt(0.5).max(0.9999).default(0.99),
  threshold: z.number().positive().describe("Fires above this loss, in the portfolio's unit"),
});

const fieldsSchema = z.strictObject({
  weights: amountsSchema.optional().describe("Share of capital by asset; negative for a short"),
  positions: amountsSchema.optional().describe("Money held by asset; negative for a short"),
  market: portfolioNameSchema.optional().describe("The asset whose distress CoVaR assumes; need not be held"),
  covariance: z.enum(COVARIANCE_MODELS).default("dcc").describe("DCC-GARCH, or one factor: the market"),
  innovations: z.enum(INNOVATION_FAMILIES).default("student-t").describe("The distribution of the shocks"),
  estimator: z.enum(SHAPE_ESTIMATORS).default("sequential-ml").describe("How their shape is estimated"),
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

/** Weights or money, by asset. */
export function holdingsOf(definition: PortfolioDefinition): Map<string, number> {
  const amounts = Object.entries(definition.weights ?? definition.positions ?? {});
  return new Map(amounts.map(([asset, amount]) => [asset, Math.abs(amount) < MIN_AMOUNT ? 0 : amount]));
}

/** Every asset whose bars the portfolio needs, the market included, in a fixed order. */
export function membersOf(definition: PortfolioDefinition): string[] {
  const members = new Set(holdingsOf(definition).keys());
  if (definition.market !== undefined) members.add(definition.market);
  return [...members].sort();
}

export function limitName(limit: PortfolioLimit): string {
  return limit.name ?? `${limit.measure}-${limit.level}`;
}

function checkAmounts(value: unknown, context: z.RefinementCtx): void {
  const refuse = (message: string, ...path: string[]): void =>
    context.addIssue({ code: "custom", message, path });
  if (typeof value !== "object" || value === null || Array.isArray(value)) {
    refuse('expected a number for each asset, such as {"IBM": 0.5}');
    return;
  }
  const entries = Object.entries(value);
  if (entries.length > MAX_MEMBERS) refuse(`at most ${MAX_MEMBERS} assets, not ${entries.length}`);
  if (entries.every(([, amount]) => typeof amount === "number" && Math.abs(amount) < MIN_AMOUNT))
    refuse("nothing is held");
  for (const [asset, amount] of entries.slice(0, MAX_MEMBERS)) {
    if (!portfolioNameSchema.safeParse(asset).success) {
      refuse(`an asset's name has 1 to ${MAX_NAME_LENGTH} characters`, asset);
    } else if (typeof amount !== "number" || !(Math.abs(amount) <= MAX_AMOUNT)) {
      refuse(`expected a number within ±${MAX_AMOUNT.toExponential()}`, asset);
    }
  }
}

function checkDefinition(definition: PortfolioDefinition, context: z.RefinementCtx): void {
  const refuse = (message: string, ...path: (string | number)[]): void =>
    context.addIssue({ code: "custom", message, path });
  const { weights, positions, market, covariance, innovations, estimator, limits } = definition;
  if ((weights === undefined) === (positions === undefined)) refuse("give either weights or positions");
  if (covariance === "factor" && market === undefined)
    refuse("the factor model needs a market", "covariance");
  if (isHyperbolic(innovations) && estimator !== "sequential-ml") {
    refuse(`${innovations} is estimated by sequential-ml only`, "estimator");
  }
  if (estimator === "joint-ml" && membersOf(definition).length > MAX_JOINT_ASSETS) {
    refuse(`joint-ml takes at most ${MAX_JOINT_ASSETS} assets`, "estimator");
  }
  if (innovations === "kotz" && membersOf(definition).length < 2)
    refuse("kotz needs two assets", "innovations");
  const names = limits.map(limitName);
  for (const [index, limit] of limits.entries()) {
    if (limit.measure === "covar" && market === undefined) refuse("CoVaR needs a market", "limits", index);
    if (names.indexOf(names[index]!) < index) refuse("each limit needs a name of its own", "limits", index);
  }
}
