import { NEVER } from "../../market/bar-builder.js";
import { MINUTE } from "../../market/duration.js";
import { type AlertRule, nameOf } from "../alerts/rules.js";
import type { Asset } from "./asset.js";

type TimedAsset = Pick<Asset, "settings" | "feed" | "model" | "alerts">;

/** How often to look whether an overdue fit has come back. */
const FIT_POLL = 100;

/** The wall time at which the asset next needs attention, were no tick to come. */
export function deadlineOf(asset: TimedAsset, now: number, closeQuietBars: boolean): number {
  let deadline = closeQuietBars ? asset.feed.quietDeadline() : Number.POSITIVE_INFINITY;
  if (asset.model.refits.isDue) deadline = Math.min(deadline, now + FIT_POLL);
  for (const rule of asset.settings.alerts) {
    if (!mayGoStale(asset, rule)) continue;
    const staleAt = asset.feed.silentSince + rule.after;
    // Past that time without firing, the market is shut or the rule is cooling down.
    deadline = Math.min(deadline, staleAt > now ? staleAt : now + Math.min(rule.after, MINUTE));
  }
  return deadline;
}

/** Whether `rule` is a stale-feed rule, not yet firing, that the asset's silence now meets. */
export function isStale(
  asset: TimedAsset,
  rule: AlertRule,
  now: number,
): rule is AlertRule & { rule: "stale-feed" } {
  if (!mayGoStale(asset, rule) || now - asset.feed.silentSince < rule.after) return false;
  const { calendar } = asset.settings;
  return calendar.isOpen(now) && calendar.isOpen(now - rule.after);
}

function mayGoStale(asset: TimedAsset, rule: AlertRule): rule is AlertRule & { rule: "stale-feed" } {
  return (
    rule.rule === "stale-feed" && asset.feed.bars.clock !== NEVER && !asset.alerts.isFiring(nameOf(rule))
  );
}
