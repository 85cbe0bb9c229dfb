import { z } from "zod";
import { validate } from "../../../validate.js";
import {
  byAssetSchema,
  fieldsSchema,
  HOLDING_KINDS,
  type PortfolioDefinition,
  portfolioDefinitionSchema,
} from "../definition.js";

const MERGED_BY_ASSET: readonly string[] = [...HOLDING_KINDS, "multipliers"];

const changes = byAssetSchema<number | null>(true)
  .nullish()
  .describe("Sets these and keeps the others; null removes one");
const { market, marketLevel, covariance, innovations, estimator, limits, patience } = fieldsSchema.shape;

/** A JSON merge patch (RFC 7396) of a definition. */
export const patchSchema = z.strictObject({
  weights: changes,
  positions: changes,
  quantities: changes,
  multipliers: changes,
  market: market.nullable(),
  marketLevel: marketLevel.nullable(),
  covariance: covariance.nullable(),
  innovations: innovations.nullable(),
  estimator: estimator.nullable(),
  limits: limits.unwrap().nullish().describe("Replaces them all"),
  patience: patience.nullable(),
});

export const whatIfSchema = patchSchema.extend({
  shocks: byAssetSchema<number>(false)
    .optional()
    .describe("By asset, held or not: simple returns, or a level's changes"),
});

export type Patch = z.infer<typeof patchSchema>;
export type WhatIf = z.infer<typeof whatIfSchema>;

/** Throws an `InputError` if the result is no definition. */
export function patched(definition: PortfolioDefinition, patch: Patch): PortfolioDefinition {
  const fields = new Map<string, unknown>(Object.entries(definition));
  for (const [key, change] of Object.entries(patch)) {
    if (change === undefined) continue;
    if (change === null) fields.delete(key);
    else if (!MERGED_BY_ASSET.includes(key)) fields.set(key, change);
    else {
      const amounts = new Map([...Object.entries(fields.get(key) ?? {}), ...Object.entries(change)]);
      fields.set(key, Object.fromEntries([...amounts].filter(([, amount]) => amount !== null)));
    }
  }
  return validate(portfolioDefinitionSchema, Object.fromEntries(fields), "the changed definition");
}
