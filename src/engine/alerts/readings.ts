import type { Verdict } from "./alert-states.js";
import { readClockSkew } from "./feed-rules/clock-skew.js";
import { readGap } from "./feed-rules/gap.js";
import { readLateTicks } from "./feed-rules/late-ticks.js";
import { readShock } from "./feed-rules/shock.js";
import { readSuspectPrice } from "./feed-rules/suspect-price.js";
import { readBreach, readBreachRate, readTailIndex, readVarLimit } from "./forecast-rules.js";
import { readLargeMove } from "./large-move.js";
import { readRefitFailing } from "./refit-failing.js";
import type { ReadRule, RuleInput } from "./rule-input.js";
import type { AlertRule, RuleOf } from "./rules.js";
import { readStaleFeed } from "./stale-feed.js";
import { readTailSpike } from "./tail-spike.js";

const READERS: { readonly [Kind in AlertRule["rule"]]: ReadRule<RuleOf<Kind>> } = {
  "tail-spike": readTailSpike,
  "large-move": readLargeMove,
  "tail-index": readTailIndex,
  "var-limit": readVarLimit,
  breach: readBreach,
  "breach-rate": readBreachRate,
  "stale-feed": readStaleFeed,
  "refit-failing": readRefitFailing,
  gap: readGap,
  shock: readShock,
  "suspect-price": readSuspectPrice,
  "late-ticks": readLateTicks,
  "clock-skew": readClockSkew,
};

export function readRule(rule: AlertRule, input: RuleInput): readonly Verdict[] {
  return (READERS[rule.rule] as ReadRule<AlertRule>)(rule, input);
}
