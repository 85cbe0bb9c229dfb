import { MINUTE } from "../../../market/duration.js";
import type { Verdict } from "../alert-states.js";
import type { RuleInput } from "../rule-input.js";
import { amount } from "../summary.js";
import { lapse, prolong } from "./incidents.js";
import { verdictOn } from "./large-moves.js";

const FIRES_FOR = 5 * MINUTE;

/** Fires on the first believed tick that is far from the last close, without waiting for its bar. */
export function readShock(_: unknown, input: RuleInput): Verdict[] {
  const { largeMove } = input.result;
  if (largeMove === null || largeMove.pause !== null) return lapse(input, "shock", "no further shock");
  prolong(input, "shock", largeMove.time, FIRES_FOR);
  const { settings } = input.asset;
  const limit = (): string => amount(settings, largeMove.threshold);
  return [verdictOn(largeMove, () => `a shock within one bar of ${settings.barLabel}, beyond ${limit()}`)];
}
