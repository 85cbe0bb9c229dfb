import { MINUTE, SECOND } from "../../../market/duration.js";
import { USUAL_SKEW } from "../../../market/timing/clock-skew.js";
import type { Verdict } from "../alert-states.js";
import type { RuleInput } from "../rule-input.js";
import { span } from "../wording.js";
import { lapse, prolong } from "./incidents.js";

const FIRES_FOR = 10 * MINUTE;

/** Fires on a tick that is stamped ahead of the wall clock. Its value is the skew in seconds. */
export function readClockSkew(_: unknown, input: RuleInput): Verdict[] {
  const { step } = input;
  if (step.kind !== "notice" || step.notice.type !== "skew")
    return lapse(input, "clock-skew", "the clocks agree");
  const { by, time } = step.notice;
  prolong(input, "clock-skew", time, FIRES_FOR);
  return [
    {
      side: null,
      value: by / SECOND,
      threshold: USUAL_SKEW / SECOND,
      fires: true,
      clears: false,
      severity: "warning",
      finding: () => `a tick was stamped ${span(by)} ahead of the service's clock`,
    },
  ];
}
