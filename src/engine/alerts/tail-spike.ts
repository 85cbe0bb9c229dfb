import { z } from "zod";
import { cooldownField, hysteresisField, nameField, sideField } from "./rule-fields.js";

export const tailSpikeSchema = z.strictObject({
  rule: z.literal("tail-spike"),
  name: nameField,
  side: sideField,
  ratio: z.number().gt(1).default(1.5).describe("Fires when heaviness is this many times its normal level"),
  hysteresis: hysteresisField.default(0.2),
  cooldown: cooldownField.default(10),
});
