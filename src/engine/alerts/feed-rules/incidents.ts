// These rules tell of a moment and not of a state, so each stays firing for a while after the last such moment.
import type { Verdict } from "../alert-states.js";
import type { RuleInput } from "../rule-input.js";

/** Keeps a rule firing for at least `length` after the event time `from`, and through the next bar. */
export function prolong({ asset }: RuleInput, rule: string, from: number, length: number): void {
  const { calendar } = asset.settings;
  asset.incidents.until[rule] = Math.max(from + length, calendar.barEnd(from) + 1);
}

/** The verdicts that resolve a rule's alerts, if their time is up. */
export function lapse({ asset, result }: RuleInput, rule: string, finding: string): Verdict[] {
  const { alerts, incidents } = asset;
  if (result.bar === null || alerts.states.length === 0 || result.bar.end < (incidents.until[rule] ?? 0))
    return [];
  return alerts.states
    .filter((state) => state.firing && state.rule === rule)
    .map(({ side, threshold }) => ({
      side,
      value: 0,
      threshold,
      fires: false,
      clears: true,
      severity: "warning",
      finding: () => finding,
    }));
}
