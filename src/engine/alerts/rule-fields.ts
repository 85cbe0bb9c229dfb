import { z } from "zod";
import { severitySchema } from "../events/event-parts.js";

export const levelSchema = z.number().min(0.75).max(0.9999);

const nameField = z
  .string()
  .regex(/^[\w-]{1,64}$/, "expected up to 64 letters, digits, hyphens or underscores")
  .optional()
  .describe("Tells two rules of one kind apart");

export const sideField = z.enum(["left", "right"]).optional().describe("Both when left out");

const cooldownField = z.int().nonnegative().describe("Bars after firing before it may fire again");

export const hysteresisField = z
  .number()
  .min(0)
  .max(0.9)
  .describe("It resolves once the value is back past the threshold by this share of it");

/** What every rule takes. */
export const commonFields = {
  name: nameField,
  cooldown: cooldownField.optional(),
  severity: severitySchema.optional().describe("Replaces the severity that the rule would give"),
};
