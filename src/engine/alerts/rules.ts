import { z } from "zod";
import { durationSchema } from "../../market/duration.js";
import { outlookHorizonSchema } from "../outlook/horizons.js";
import { commonFields, hysteresisField, levelSchema, sideField } from "./rule-fields.js";

const level = levelSchema.optional().describe("One of `levels`; the highest when left out");

export const alertRuleSchema = z.discriminatedUnion("rule", [
  z.strictObject({
    rule: z.literal("tail-spike"),
    side: sideField,
    ratio: z
      .number()
      .gt(1)
      .optional()
      .describe(
        "Fires when heaviness is this many times its normal level: 1.6, or less for a very heavy tail",
      ),
    hysteresis: hysteresisField.default(0.2),
    ...commonFields,
  }),
  z.strictObject({
    rule: z.literal("tail-index"),
    below: z.number().positive(),
    side: sideField,
    hysteresis: hysteresisField.default(0.1),
    ...commonFields,
  }),
  z.strictObject({
    rule: z.literal("var-limit"),
    above: z.number().positive().describe("In log-return units, or a level's own"),
    horizon: outlookHorizonSchema.optional().describe("One of `outlook`; the next bar when left out"),
    level,
    side: sideField,
    hysteresis: hysteresisField.default(0.1),
    ...commonFields,
  }),
  z.strictObject({ rule: z.literal("large-move"), ...commonFields }),
  z.strictObject({ rule: z.literal("breach"), level, side: sideField, ...commonFields }),
  z.strictObject({ rule: z.literal("breach-rate"), side: sideField, ...commonFields }),
  z.strictObject({
    rule: z.literal("stale-feed"),
    after: durationSchema
      .refine((time) => time > 0, "must be more than zero")
      .optional()
      .describe("When left out, it follows from the bar and the asset's usual pauses"),
    ...commonFields,
  }),
  z.strictObject({
    rule: z.literal("refit-failing"),
    failures: z.int().positive().default(3).describe("Re-fits in a row that failed or were refused"),
    ...commonFields,
  }),
  z.strictObject({ rule: z.literal("gap"), ...commonFields }),
  z.strictObject({ rule: z.literal("shock"), ...commonFields }),
  z.strictObject({ rule: z.literal("suspect-price"), ...commonFields }),
  z.strictObject({ rule: z.literal("late-ticks"), ...commonFields }),
  z.strictObject({ rule: z.literal("clock-skew"), ...commonFields }),
]);

export type AlertRule = z.infer<typeof alertRuleSchema>;
export type RuleOf<Kind extends AlertRule["rule"]> = Extract<AlertRule, { rule: Kind }>;

export function nameOf(rule: AlertRule): string {
  return rule.name ?? rule.rule;
}
