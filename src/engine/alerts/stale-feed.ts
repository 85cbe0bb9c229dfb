import { SECOND } from "../../market/duration.js";
import { allowedSilence, isStale } from "../asset/deadlines.js";
import type { Verdict } from "./alert-states.js";
import type { RuleInput } from "./rule-input.js";
import type { RuleOf } from "./rules.js";
import { span } from "./wording.js";

export function readStaleFeed(rule: RuleOf<"stale-feed">, { asset, step }: RuleInput): Verdict[] {
  const { published, feed } = asset;
  if (step.kind === "timeout" && isStale(asset, rule, step.now)) {
    published.staleAfter = feed.bars.clock;
    return [verdictOn(step.now - feed.silentSince, allowedSilence(asset, rule))];
  }
  const isBack =
    step.kind === "bar" && step.bar.time > published.staleAfter && asset.alerts.states.length > 0;
  return isBack ? [verdictOn(0, allowedSilence(asset, rule))] : [];
}

function verdictOn(silence: number, after: number): Verdict {
  const fires = silence >= after;
  return {
    side: null,
    value: silence / SECOND,
    threshold: after / SECOND,
    fires,
    clears: !fires,
    severity: "warning",
    finding: () => (fires ? `no tick for ${span(silence)} while the market is open` : "ticks are arriving"),
  };
}
