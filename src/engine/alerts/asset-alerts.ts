import { isStale } from "../asset/deadlines.js";
import type { StepInput } from "../operators/work.js";
import type { Publication } from "../partition.js";
import type { Reading, Subject } from "./alert-states.js";
import { type Assessment, isSided, readFailures, readForecast, readSilence, sidesOf } from "./readings.js";
import { type AlertRule, nameOf } from "./rules.js";

/** Follows a step's events with the alerts that fire or resolve on it. */
export function raiseAlerts(
  input: StepInput,
  assessment: Assessment | null,
  publications: Publication[],
): void {
  const { name, settings, alerts, feed, published, model } = input.asset;
  if (published.asOf === null && input.kind !== "timeout") return;
  const subject: Subject = {
    asset: name,
    seq: published.seq,
    asOf: published.asOf ?? new Date(feed.bars.clock).toISOString(),
  };
  const apply = (reading: Reading | null): void => {
    const event = reading && alerts.update(reading, subject);
    if (event !== null) publications.push({ event });
  };
  if (alerts.states.length > 0) {
    const retired = alerts.retire((state) => settings.alerts.some((rule) => watches(rule, state)), subject);
    for (const event of retired) publications.push({ event });
  }
  for (const rule of settings.alerts) {
    if (isSided(rule)) {
      if (assessment !== null) for (const side of sidesOf(rule)) apply(readForecast(rule, side, assessment));
    } else if (rule.rule === "refit-failing") apply(readFailures(rule, model.refits.state.failures));
    else if (input.kind === "timeout") {
      if (!isStale(input.asset, rule, input.now)) continue;
      published.staleAfter = feed.bars.clock;
      apply(readSilence(rule, input.now - feed.silentSince));
    } else if (input.kind === "bar" && input.bar.time > published.staleAfter) apply(readSilence(rule, 0));
  }
}

function watches(rule: AlertRule, state: Pick<Reading, "rule" | "name" | "side">): boolean {
  if (rule.rule !== state.rule || nameOf(rule) !== state.name) return false;
  return !isSided(rule) || rule.side === undefined || rule.side === state.side;
}
