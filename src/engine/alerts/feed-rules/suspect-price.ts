import type { Doubt } from "../../jumps/jumps.js";
import type { Verdict } from "../alert-states.js";
import type { RuleInput } from "../rule-input.js";
import { figure } from "../wording.js";

/** Fires while a jump is in doubt, which is also when forecasts carry `suspect`. */
export function readSuspectPrice(_: unknown, { asset, result }: RuleInput): Verdict[] {
  const { jumps, alerts } = asset;
  if (result.bar === null || (jumps.list.length === 0 && alerts.states.length === 0)) return [];
  const { suspect } = jumps;
  const outcome = result.corrected === null ? "the move stands" : "the move was false, and is forgotten";
  return [
    {
      side: null,
      value: Math.abs(suspect?.move ?? 0),
      threshold: suspect?.doubt.usual ?? 0,
      fires: suspect !== undefined,
      clears: suspect === undefined,
      severity: "warning",
      finding: () => (suspect === undefined ? outcome : describe(suspect.doubt)),
      move: suspect?.move,
    },
  ];
}

function describe({ cause, guess }: Doubt): string {
  if (cause === "jump") return "a lone jump, which is forgotten if the price comes straight back";
  const kind = cause === "unit" ? "change of unit" : "split";
  return `a likely ${kind}. If it is, declare a split with the ratio ${figure(Math.exp(-guess))}; if not, with 1`;
}
