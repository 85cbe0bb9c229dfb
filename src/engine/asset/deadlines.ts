import { NEVER } from "../../market/bar-builder.js";
import { MINUTE } from "../../market/duration.js";
import { type AlertRule, nameOf, type RuleOf } from "../alerts/rules.js";
import type { Asset } from "./asset.js";

type TimedAsset = Pick<Asset, "settings" | "feed" | "returns" | "model" | "outlook" | "published" | "alerts">;

/** How often to look whether an overdue fit has come back. */
const FIT_POLL = 100;
/** The default silence: longer than the timer's hold, than a missed bar, and than a thin asset's pauses. */
const SILENCE = { shortest: 3 * MINUTE, bars: 2.5, tickPauses: 5, barPauses: 5 };

/** The wall time at which the asset next needs attention, were no tick to come. */
export function deadlineOf(asset: TimedAsset, now: number, closeQuietBars: boolean): number {
  let deadline = closeQuietBars ? asset.feed.quietDeadline() : Number.POSITIVE_INFINITY;
  if (asset.model.refits.isDue) deadline = Math.min(deadline, now + FIT_POLL);
  for (const rule of asset.settings.alerts) {
    if (!mayGoStale(asset, rule)) continue;
    const after = allowedSilence(asset, rule);
    const staleAt = asset.feed.silentSince + after;
    // Past that time without firing, the market is shut or the rule is cooling down.
    deadline = Math.min(deadline, staleAt > now ? staleAt : now + Math.min(after, MINUTE));
  }
  return deadline;
}

/** Whether `rule` is a stale-feed rule, not yet firing, that the asset's silence now meets. */
export function isStale(
  asset: TimedAsset,
  rule: AlertRule,
  now: number,
): rule is AlertRule & { rule: "stale-feed" } {
  if (!mayGoStale(asset, rule)) return false;
  const after = allowedSilence(asset, rule);
  const { days } = asset.outlook;
  return now - asset.feed.silentSince >= after && days.isOpen(now) && days.isOpen(now - after);
}

export function allowedSilence({ settings, feed, returns }: TimedAsset, rule: RuleOf<"stale-feed">): number {
  if (rule.after !== undefined) return rule.after;
  const { bar, sessionBreak } = settings;
  const { pause } = returns.state;
  const ofBars = pause !== null && pause > bar && pause < sessionBreak ? SILENCE.barPauses * pause : 0;
  const ofTicks = feed.usualPause === Infinity ? 0 : SILENCE.tickPauses * feed.usualPause;
  return Math.max(SILENCE.shortest, SILENCE.bars * bar, Math.min(Math.max(ofBars, ofTicks), sessionBreak));
}

/** By default, old prices that were loaded are no feed that could die. */
function mayGoStale(asset: TimedAsset, rule: AlertRule): rule is RuleOf<"stale-feed"> {
  if (rule.rule !== "stale-feed" || asset.feed.bars.clock === NEVER) return false;
  return (
    (rule.after !== undefined || asset.published.isLive === true) && !asset.alerts.isFiring(nameOf(rule))
  );
}
