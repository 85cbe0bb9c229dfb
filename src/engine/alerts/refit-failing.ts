import type { Verdict } from "./alert-states.js";
import type { RuleInput } from "./rule-input.js";
import type { RuleOf } from "./rules.js";

export function readRefitFailing(rule: RuleOf<"refit-failing">, { asset }: RuleInput): Verdict[] {
  const { failures } = asset.model.refits.state;
  const finding = (): string =>
    failures === 0 ? "new parameters are in force" : `${failures} re-fits in a row failed or were refused`;
  return [
    {
      side: null,
      value: failures,
      threshold: rule.failures,
      fires: failures >= rule.failures,
      clears: failures === 0,
      severity: "warning",
      finding,
    },
  ];
}
