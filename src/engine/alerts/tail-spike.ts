import { z } from "zod";
import type { Predictive, Side } from "../../filter/filter.js";
import { cooldownField, hysteresisField, nameField, sideField } from "./rule-fields.js";

/** The default model's own draws, at its prior means, cross this about once a trading year on each side. */
const USUAL_RATIO = 1.6;
/** A guarded tail index stops at 2, which is out of reach of the usual ratio from a normal level of 3. */
const HEAVIEST_THRESHOLD = 1 / 2.2;
/** Below this the threshold would be within a tail's ordinary wandering. */
const LEAST_RATIO = 1.25;
const SHOCK_PROBABILITY = 1e-6;

/** A bar that its forecast all but ruled out, and how heavy that side's tail was before it. */
export interface Shock {
  readonly side: Side;
  readonly heaviness: number;
}

export const tailSpikeSchema = z.strictObject({
  rule: z.literal("tail-spike"),
  name: nameField,
  side: sideField,
  ratio: z
    .number()
    .gt(1)
    .optional()
    .describe("Fires when heaviness is this many times its normal level: 1.6, or less for a very heavy tail"),
  hysteresis: hysteresisField.default(0.2),
  cooldown: cooldownField.default(10),
});

export function shockOf(forecast: Pick<Predictive, "cdf" | "heaviness">, observation: number): Shock | null {
  const below = forecast.cdf(observation);
  const side = below < 0.5 ? "left" : "right";
  return Math.min(below, 1 - below) < SHOCK_PROBABILITY
    ? { side, heaviness: forecast.heaviness(side) }
    : null;
}

/** In a calm a tail can grow so light that no one bar brings it back to normal, so a shock is judged from there. */
export function spikeBase(normal: number, side: Side, shock: Shock | null): number {
  return shock?.side === side ? Math.min(normal, shock.heaviness) : normal;
}

/** The heaviness above which the rule fires. */
export function spikeThreshold(ratio: number | undefined, normal: number, hasPowerTail: boolean): number {
  if (ratio !== undefined) return ratio * normal;
  const usual = USUAL_RATIO * normal;
  return hasPowerTail ? Math.min(usual, Math.max(HEAVIEST_THRESHOLD, LEAST_RATIO * normal)) : usual;
}
