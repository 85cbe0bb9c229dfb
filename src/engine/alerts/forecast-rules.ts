// The rules that hold one figure of a forecast to a threshold.
import { rollingLight } from "../../diagnostics/traffic-light.js";
import { DAY } from "../../market/duration.js";
import { describeHorizon } from "../outlook/horizons.js";
import type { Verdict } from "./alert-states.js";
import { onEachSide, type ReadRule } from "./rule-input.js";
import type { RuleOf } from "./rules.js";
import { amount } from "./summary.js";
import { figure, measureAt } from "./wording.js";

export const readTailIndex: ReadRule<RuleOf<"tail-index">> = onEachSide(
  (rule, side, { forecast }): Verdict => {
    const index = forecast.tailIndex[side];
    const fires = index !== null && index < rule.below;
    return {
      side,
      value: index ?? rule.below,
      threshold: rule.below,
      fires,
      // A side that has lost its power tail with a change of model is no longer below any level.
      clears: index === null || index >= rule.below * (1 + rule.hysteresis),
      severity: "warning",
      finding: () => `the ${side} tail index is ${fires ? "below" : "no longer below"} ${figure(rule.below)}`,
    };
  },
);

export const readVarLimit: ReadRule<RuleOf<"var-limit">> = onEachSide(
  (rule, side, { forecast }, { settings }): Verdict | null => {
    const outlook = forecast.outlook?.find(({ horizon }) => horizon === rule.horizon);
    const risk = atLevel(rule.horizon === undefined ? forecast.risk : (outlook?.risk ?? []), rule.level);
    if (risk === undefined) return null;
    const value = (side === "left" ? risk.long : risk.short).var;
    const fires = value > rule.above;
    return {
      side,
      value,
      threshold: rule.above,
      fires,
      clears: value <= rule.above * (1 - rule.hysteresis),
      // A warming outlook is wide on purpose, and no reason to wake anyone.
      severity: outlook?.status === "warming" ? "warning" : "critical",
      finding: () =>
        `its ${measureAt(risk.level)}${outlook ? ` ${describeHorizon(outlook.horizon)}` : ""} of ` +
        `${amount(settings, value)} is ${fires ? "over" : "within"} the limit of ${amount(settings, rule.above)}`,
    };
  },
);

export const readBreach: ReadRule<RuleOf<"breach">> = onEachSide(
  (rule, side, { realised }, { settings }): Verdict | null => {
    const limit = realised && atLevel(realised.limits, rule.level);
    if (!limit) return null;
    const value = side === "left" ? -realised.observation : realised.observation;
    const fires = value > limit[side];
    return {
      side,
      value,
      threshold: limit[side],
      fires,
      clears: !fires,
      severity: "warning",
      finding: () =>
        `${fires ? "beyond" : "within"} the ${measureAt(limit.level)} of ${amount(settings, limit[side])}`,
    };
  },
);

/** Fires in the red zone and resolves in the green one: amber is its hysteresis. */
export const readBreachRate: ReadRule<RuleOf<"breach-rate">> = onEachSide(
  (_, side, { forecast }, { settings }): Verdict | null => {
    const { level, bars, long, short } = forecast.breaches;
    if (bars === 0) return null;
    const count = side === "left" ? long : short;
    const light = rollingLight(count, bars, level);
    return {
      side,
      value: count / bars,
      threshold: Number((1 - level).toFixed(12)),
      fires: light === "red",
      clears: light === "green",
      cooldown: DAY / settings.bar,
      severity: "warning",
      finding: () =>
        `${count} of the last ${bars} bars ${side === "left" ? "fell" : "rose"} by more than the ${measureAt(level)}, ` +
        `against ${figure(bars * (1 - level), 2)} expected`,
    };
  },
);

function atLevel<Item extends { level: number }>(
  items: readonly Item[],
  level: number | undefined,
): Item | undefined {
  return level === undefined ? items.at(-1) : items.find((item) => item.level === level);
}
