import { NEVER } from "../../market/bar-builder.js";
import type { AlertIdentity, Subject } from "./alert-states.js";
import { readRule } from "./readings.js";
import type { RuleInput } from "./rule-input.js";
import { type AlertRule, nameOf } from "./rules.js";
import { assetSummary } from "./summary.js";

/** Follows a step's events with the alerts that fire or resolve on it. */
export function raiseAlerts(input: RuleInput): void {
  const { asset, step, result, assessment } = input;
  const { settings, alerts, published } = asset;
  if (published.asOf === null && step.kind !== "notice" && asset.feed.bars.clock === NEVER) return;
  if (published.asOf === null && step.kind === "command") return;
  const { window } = asset.model;
  asset.peaks.catchUp(
    window,
    step.kind === "bar" && result.return !== null ? window.total - 1 : window.total,
  );
  const subject: Subject = {
    asset: asset.name,
    seq: published.seq,
    asOf: timeOf(input),
    price: (result.bar ?? asset.returns.state.previous)?.price ?? null,
    move: settings.observesValues ? null : result.return,
    summarise: (reading) => assetSummary(subject, settings, assessment?.forecast ?? null, reading),
  };
  if (alerts.states.length > 0) {
    const retired = alerts.retire((state) => settings.alerts.some((rule) => watches(rule, state)), subject);
    for (const event of retired) result.publications.push({ event });
  }
  for (const rule of settings.alerts) {
    const name = nameOf(rule);
    for (const verdict of readRule(rule, input)) {
      if (!verdict.fires && !alerts.isFiring(name)) continue;
      const severity = rule.severity ?? verdict.severity;
      const event = alerts.update(
        { ...verdict, rule: rule.rule, name, severity, cooldown: rule.cooldown ?? verdict.cooldown ?? 0 },
        subject,
      );
      if (event !== null) result.publications.push({ event });
    }
  }
}

/** An alert on a move inside the open bar has the time of its tick. */
function timeOf({ asset, step }: RuleInput): string {
  const notice = step.kind === "notice" ? step.notice : null;
  if (notice?.type === "move") return new Date(notice.to.time).toISOString();
  return asset.published.asOf ?? new Date(notice?.time ?? asset.feed.bars.clock).toISOString();
}

function watches(rule: AlertRule, state: AlertIdentity): boolean {
  if (rule.rule !== state.rule || nameOf(rule) !== state.name) return false;
  return !("side" in rule) || rule.side === undefined || rule.side === state.side;
}
