import { MINUTE } from "../../market/duration.js";
import type { Verdict } from "./alert-states.js";
import type { RuleInput } from "./rule-input.js";
import { nameOf, type RuleOf } from "./rules.js";
import { figure } from "./wording.js";

/** Large moves that follow each other within this time are one alert. */
export const EPISODE = 30 * MINUTE;
const RULES_OF_MOVES: readonly string[] = ["tail-spike", "shock"];

/**
 * Fires on a bar that is critical by its size alone. In a market that is already wild such a bar raises the
 * scale and leaves the tail as it was, so `tail-spike` says nothing.
 */
export function readLargeMove(
  rule: RuleOf<"large-move">,
  { asset, result, assessment }: RuleInput,
): Verdict[] {
  const { peaks, alerts, settings } = asset;
  if (assessment?.forecast.status !== "live" || result.bar === null || settings.observesValues) return [];
  const value = Math.abs(result.return ?? 0);
  const isLarge = peaks.severityOf(value) === "critical";
  if (!isLarge && !alerts.isFiring(nameOf(rule))) return [];
  if (isLarge) peaks.state.largeAt = result.bar.end;
  const isTold = alerts.states.some(
    (known) => known.firing && known.severity === "critical" && RULES_OF_MOVES.includes(known.rule),
  );
  return [
    {
      side: null,
      value,
      threshold: peaks.critical,
      fires: isLarge && !isTold,
      clears: result.bar.end - (peaks.state.largeAt ?? 0) >= EPISODE,
      severity: "critical",
      finding: () =>
        isLarge
          ? `${figure(value / peaks.usual, 2)} times the largest move of its usual ${peaks.period}`
          : "its moves are of the usual size again",
    },
  ];
}
