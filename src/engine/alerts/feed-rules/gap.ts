import { MINUTE } from "../../../market/duration.js";
import type { Verdict } from "../alert-states.js";
import type { RuleInput } from "../rule-input.js";
import { amount } from "../summary.js";
import { span } from "../wording.js";
import { lapse, prolong } from "./incidents.js";
import { verdictOn } from "./large-moves.js";

const FIRES_FOR = 30 * MINUTE;

/** Fires on the first believed tick after a pause, if it is far beyond the asset's usual gaps. */
export function readGap(_: unknown, input: RuleInput): Verdict[] {
  const { largeMove } = input.result;
  const pause = largeMove?.pause ?? null;
  if (largeMove === null || pause === null) return lapse(input, "gap", "trading has gone on since the gap");
  prolong(input, "gap", largeMove.time, FIRES_FOR);
  const limit = (): string => amount(input.asset.settings, largeMove.threshold);
  return [verdictOn(largeMove, () => `a gap across ${span(pause)}, where its gaps seldom reach ${limit()}`)];
}
