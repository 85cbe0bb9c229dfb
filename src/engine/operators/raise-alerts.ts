import { type MonoTypeOperatorFunction, tap } from "rxjs";
import type { Reading, Subject } from "../alerts/latches.js";
import { isSided, readFailures, readForecast, readSilence, sidesOf } from "../alerts/readings.js";
import { type AlertRule, nameOf } from "../alerts/rules.js";
import { isStale } from "../asset/deadlines.js";
import type { Step, Work } from "./work.js";

/** Follows each step's events with the alerts that fire or resolve on it. */
export function raiseAlerts(): MonoTypeOperatorFunction<Work<Step>> {
  return tap(({ items }) => {
    for (const step of items) alertOn(step);
  });
}

function alertOn(step: Step): void {
  const { item, publications, assessment } = step;
  const { name, settings, latches, feed } = item.asset;
  if (step.asOf === null && item.kind !== "woken") return;
  const subject: Subject = {
    asset: name,
    seq: step.seq,
    asOf: step.asOf ?? new Date(feed.bars.clock).toISOString(),
  };
  const apply = (reading: Reading | null): void => {
    const event = reading && latches.update(reading, subject);
    if (event !== null) publications.push({ event });
  };
  if (latches.latches.length > 0) {
    const retired = latches.retire((latch) => settings.alerts.some((rule) => watches(rule, latch)), subject);
    for (const event of retired) publications.push({ event });
  }
  for (const rule of settings.alerts) {
    if (isSided(rule)) {
      if (assessment !== null) for (const side of sidesOf(rule)) apply(readForecast(rule, side, assessment));
    } else if (rule.rule === "refit-failing") apply(readFailures(rule, step.refitFailures));
    else if (item.kind === "woken") {
      if (!isStale(item.asset, rule, item.now)) continue;
      item.asset.told.staleAfter = feed.bars.clock;
      apply(readSilence(rule, item.now - feed.silentSince));
    } else if (item.kind === "bar" && item.bar.time > item.asset.told.staleAfter) apply(readSilence(rule, 0));
  }
}

function watches(rule: AlertRule, latch: Pick<Reading, "rule" | "name" | "side">): boolean {
  if (rule.rule !== latch.rule || nameOf(rule) !== latch.name) return false;
  return !isSided(rule) || rule.side === undefined || rule.side === latch.side;
}
