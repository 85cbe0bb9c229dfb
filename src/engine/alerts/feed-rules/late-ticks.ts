import { MINUTE, SECOND } from "../../../market/duration.js";
import type { Verdict } from "../alert-states.js";
import type { RuleInput } from "../rule-input.js";
import { span } from "../wording.js";
import { lapse, prolong } from "./incidents.js";

const FIRES_FOR = 10 * MINUTE;

/** Fires on a tick for a bar that has closed. Its value is how far behind the asset's clock that tick was. */
export function readLateTicks(_: unknown, input: RuleInput): Verdict[] {
  const { step, asset } = input;
  if (step.kind !== "notice" || step.notice.type !== "late")
    return lapse(input, "late-ticks", "ticks are in time");
  const { by, time } = step.notice;
  prolong(input, "late-ticks", time + by, FIRES_FOR);
  return [
    {
      side: null,
      value: by / SECOND,
      threshold: asset.settings.grace / SECOND,
      fires: true,
      clears: false,
      severity: "warning",
      finding: () => `a tick came ${span(by)} behind, after its bar had closed, so closes may be wrong`,
    },
  ];
}
