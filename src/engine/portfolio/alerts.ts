import type { Side } from "../../filter/filter.js";
import { DAY } from "../../market/duration.js";
import type { AlertStates, Reading, Subject } from "../alerts/alert-states.js";
import type { PeakMoves } from "../alerts/peak-moves.js";
import { nameOf } from "../alerts/rules.js";
import { spikeCooldown, spikeThreshold } from "../alerts/tail-spike.js";
import { figure, measureAt, percent } from "../alerts/wording.js";
import type { AlertEvent } from "../events/event-parts.js";
import { type BookHolding, meanByRisk } from "./book/holdings.js";
import type { PortfolioEvent } from "./events.js";
import type { PortfolioPlan } from "./plan.js";

/** A loss that hovers at its limit must not fire at every other bar. */
const CLEARS_BELOW = 0.9;
const MEASURES = { var: "VaR", es: "ES", covar: "CoVaR" } as const;
const SIDES: readonly Side[] = ["left", "right"];

/** The alerts that follow `event`. Those of limits and rules that are gone are resolved. */
export function portfolioAlerts(
  states: AlertStates,
  peaks: PeakMoves,
  plan: PortfolioPlan,
  event: PortfolioEvent,
  holdings: readonly BookHolding[],
  lastAsOf: string | null,
): AlertEvent[] {
  const { portfolio: asset, seq, status, limits = [] } = event;
  const asOf = event.asOf ?? lastAsOf;
  if (asOf === null) return [];
  const summarise = ({ finding }: Reading): string => `Portfolio ${asset}: ${finding()}.${driverOf(event)}`;
  const subject: Subject = { asset, seq, asOf, price: null, move: event.return, summarise };
  const rules = status === "deleted" || plan.choice !== null ? [] : plan.tailSpikes;
  const alerts = states.retire(
    ({ rule, name, side }) =>
      rule === "portfolio-limit"
        ? limits.some((limit) => limit.name === name)
        : rules.some((each) => nameOf(each) === name && (each.side ?? side) === side),
    subject,
    status === "deleted" ? "deleted" : "rule-removed",
  );
  // As a share of what is held, so that a larger book does not look like a wilder market.
  const move = (event.return ?? 0) / holdings.reduce((sum, { exposure }) => sum + Math.abs(exposure), 0) || 0;
  const spikes = spikeReadings(rules, event, holdings, { move, peaks, bar: plan.bar });
  if (event.return !== null && Number.isFinite(move)) peaks.add(move, Math.floor(Date.parse(asOf) / DAY));
  for (const reading of [...limitReadings(event), ...spikes]) {
    const alert = states.update(reading, subject);
    if (alert !== null) alerts.push(alert);
  }
  // New weights can fire and resolve a limit many times within one bar.
  return alerts.map((alert) => ({ ...alert, id: `${alert.id}/${seq}`, portfolio: asset }));
}

function limitReadings({ limits = [], unit, excluded }: PortfolioEvent): Reading[] {
  const amount = unit === "money" ? figure : percent;
  return limits.flatMap(({ name, measure, level, horizon, threshold, value }) => {
    if (value === null) return [];
    // Risk that leaves positions out is no proof of being back within the limit.
    const clears = value < CLEARS_BELOW * threshold && excluded.length === 0;
    const finding = (): string =>
      `its ${measureAt(level, MEASURES[measure])}${horizon === null ? "" : ` (${horizon})`} of ${amount(value)} is ` +
      `${percent(value / threshold)} of the limit of ${amount(threshold)}`;
    const verdict = { side: null, value, threshold, fires: value > threshold, clears, finding };
    return { ...verdict, rule: "portfolio-limit", name, severity: "critical", cooldown: 0 };
  });
}

/** A tail is as far above its usual heaviness as the members' tails on that side of the portfolio are. */
function spikeReadings(
  rules: PortfolioPlan["tailSpikes"],
  { tailIndex, status }: PortfolioEvent,
  holdings: readonly BookHolding[],
  { move, peaks, bar }: { move: number; peaks: PeakMoves; bar: number },
): Reading[] {
  const forecast = holdings.filter((holding) => holding.forecast !== null);
  return rules.flatMap((rule) =>
    (rule.side ? [rule.side] : SIDES).map((side): Reading => {
      const mean = (field: "heaviness" | "normalHeaviness"): number =>
        meanByRisk(
          forecast,
          ({ exposure, forecast }) => forecast![field][exposure > 0 === (side === "left") ? 0 : 1],
        );
      const value = tailIndex ? 1 / tailIndex[side] : 0;
      const ratio = (tailIndex && mean("heaviness") / mean("normalHeaviness")) || 1;
      const threshold = spikeThreshold(rule.ratio, value / ratio, true);
      const size = peaks.severityOf(side === "left" ? -move : move);
      // A portfolio can be live from its first bar, before it has any moves to compare with.
      const isCritical = size === "critical" && peaks.state.past.length > 0;
      return {
        rule: "tail-spike",
        name: nameOf(rule),
        side,
        value,
        threshold,
        fires: value > threshold && status !== "warming" && (size !== null || rule.ratio !== undefined),
        clears: value <= threshold * (1 - rule.hysteresis),
        severity: rule.severity ?? (isCritical ? "critical" : "warning"),
        cooldown: rule.cooldown ?? spikeCooldown(bar),
        finding: () => `the ${side} tail is ${figure(ratio, 2)} times as heavy as usual`,
      };
    }),
  );
}

function driverOf({ contributions }: PortfolioEvent): string {
  const [largest] = contributions.toSorted((a, b) => (b.share ?? 0) - (a.share ?? 0));
  return largest?.share ? ` ${largest.asset} makes up ${percent(largest.share)} of the VaR.` : "";
}
