import { trafficLight } from "../../diagnostics/traffic-light.js";
import type { Side } from "../../filter/filter.js";
import { SECOND } from "../../market/duration.js";
import type { LevelRisk } from "../events/event-parts.js";
import type { ForecastEvent } from "../events/events.js";
import type { Reading } from "./alert-states.js";
import { type AlertRule, nameOf } from "./rules.js";
import { type Shock, spikeBase, spikeThreshold } from "./tail-spike.js";

/** What the rules see of a forecast. */
export interface Assessment {
  readonly forecast: ForecastEvent;
  readonly heaviness: Readonly<Record<Side, number>>;
  readonly normalHeaviness: Readonly<Record<Side, number>>;
  readonly shock: Shock | null;
  /** The closed bar's observation beside the VaR, by level, that a live forecast had given for it. */
  readonly realised: { readonly observation: number; readonly limits: readonly VarLimit[] } | null;
}

export interface VarLimit {
  readonly level: number;
  readonly left: number;
  readonly right: number;
}

type Verdict = Pick<Reading, "value" | "threshold" | "fires" | "clears">;
type SidedRule = Exclude<AlertRule, { rule: "stale-feed" | "refit-failing" }>;

const BOTH_SIDES: readonly Side[] = ["left", "right"];

export function isSided(rule: AlertRule): rule is SidedRule {
  return rule.rule !== "stale-feed" && rule.rule !== "refit-failing";
}

export function sidesOf(rule: SidedRule): readonly Side[] {
  return rule.side === undefined ? BOTH_SIDES : [rule.side];
}

/** Null when the forecast says nothing on this rule. */
export function readForecast(rule: SidedRule, side: Side, assessment: Assessment): Reading | null {
  const verdict = judge(rule, side, assessment);
  return verdict === null ? null : readingOf(rule, side, verdict);
}

export function readSilence(rule: AlertRule & { rule: "stale-feed" }, silence: number): Reading {
  const fires = silence >= rule.after;
  return readingOf(rule, null, {
    value: silence / SECOND,
    threshold: rule.after / SECOND,
    fires,
    clears: !fires,
  });
}

export function readFailures(rule: AlertRule & { rule: "refit-failing" }, failures: number): Reading {
  const threshold = rule.failures;
  return readingOf(rule, null, {
    value: failures,
    threshold,
    fires: failures >= threshold,
    clears: failures === 0,
  });
}

function readingOf(
  rule: AlertRule,
  side: Side | null,
  { value, threshold, fires, clears }: Verdict,
): Reading {
  return {
    rule: rule.rule,
    name: nameOf(rule),
    side,
    cooldown: rule.cooldown,
    value,
    threshold,
    fires,
    clears,
  };
}

function judge(rule: SidedRule, side: Side, assessment: Assessment): Verdict | null {
  const { forecast, heaviness, normalHeaviness, shock, realised } = assessment;
  switch (rule.rule) {
    case "tail-spike": {
      const base = spikeBase(normalHeaviness[side], side, shock);
      const threshold = spikeThreshold(rule.ratio, base, forecast.tailIndex[side] !== null);
      return above(heaviness[side], threshold, rule.hysteresis);
    }
    case "tail-index": {
      const index = forecast.tailIndex[side];
      // A side that has lost its power tail with a change of model is no longer below any level.
      if (index === null) return { value: rule.below, threshold: rule.below, fires: false, clears: true };
      const clears = index >= rule.below * (1 + rule.hysteresis);
      return { value: index, threshold: rule.below, fires: index < rule.below, clears };
    }
    case "var-limit": {
      const risk: LevelRisk | undefined = atLevel(forecast.risk, rule.level);
      return risk ? above((side === "left" ? risk.long : risk.short).var, rule.above, rule.hysteresis) : null;
    }
    case "breach": {
      const limit = realised && atLevel(realised.limits, rule.level);
      return limit
        ? above(side === "left" ? -realised.observation : realised.observation, limit[side], 0)
        : null;
    }
    case "breach-rate":
      return judgeBreachRate(forecast.breaches, side);
  }
}

function above(value: number, threshold: number, hysteresis: number): Verdict {
  return { value, threshold, fires: value > threshold, clears: value <= threshold * (1 - hysteresis) };
}

/** Fires in the red zone and resolves in the green one: amber is its hysteresis. */
function judgeBreachRate(
  { level, bars, long, short }: ForecastEvent["breaches"],
  side: Side,
): Verdict | null {
  if (bars === 0) return null;
  const count = side === "left" ? long : short;
  const light = trafficLight(count, bars, level);
  return {
    value: count / bars,
    threshold: Number((1 - level).toFixed(12)),
    fires: light === "red",
    clears: light === "green",
  };
}

function atLevel<Item extends { level: number }>(
  items: readonly Item[],
  level: number | undefined,
): Item | undefined {
  return level === undefined ? items.at(-1) : items.find((item) => item.level === level);
}
