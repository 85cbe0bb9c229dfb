import { z } from "zod";
import { durationSchema } from "../../market/duration.js";
import { cooldownField, hysteresisField, levelSchema, nameField, sideField } from "./rule-fields.js";
import { tailSpikeSchema } from "./tail-spike.js";

const common = { name: nameField, cooldown: cooldownField.default(0) };
const level = levelSchema.optional().describe("One of `levels`; the highest when left out");

export const alertRuleSchema = z.discriminatedUnion("rule", [
  tailSpikeSchema,
  z.strictObject({
    rule: z.literal("tail-index"),
    below: z.number().positive(),
    side: sideField,
    hysteresis: hysteresisField.default(0.1),
    ...common,
  }),
  z.strictObject({
    rule: z.literal("var-limit"),
    above: z.number().positive().describe("In log-return units"),
    level,
    side: sideField,
    hysteresis: hysteresisField.default(0.1),
    ...common,
  }),
  z.strictObject({ rule: z.literal("breach"), level, side: sideField, ...common }),
  z.strictObject({ rule: z.literal("breach-rate"), side: sideField, ...common }),
  z.strictObject({
    rule: z.literal("stale-feed"),
    after: durationSchema.refine((time) => time > 0, "must be more than zero"),
    ...common,
  }),
  z.strictObject({
    rule: z.literal("refit-failing"),
    failures: z.int().positive().default(3).describe("Re-fits in a row that failed or were refused"),
    ...common,
  }),
]);

export type AlertRule = z.infer<typeof alertRuleSchema>;

export function nameOf(rule: AlertRule): string {
  return rule.name ?? rule.rule;
}
