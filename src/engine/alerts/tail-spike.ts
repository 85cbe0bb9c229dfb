import type { Verdict } from "./alert-states.js";
import { EPISODE } from "./large-move.js";
import { onEachSide, type ReadRule } from "./rule-input.js";
import type { RuleOf } from "./rules.js";
import { figure } from "./wording.js";

/** The default model's own draws, at its prior means, cross this about once a trading year on each side. */
const USUAL_RATIO = 1.6;
/** A guarded tail index stops at 2, which is out of reach of the usual ratio from a normal level of 3. */
const HEAVIEST_THRESHOLD = 1 / 2.2;
/** A tail index above 8 is close to Gaussian, however far it has fallen. */
const LIGHTEST_THRESHOLD = 1 / 8;
/** Below this the threshold would be within a tail's ordinary wandering. */
const LEAST_RATIO = 1.25;
const LEAST_COOLDOWN = 10;

export const readTailSpike: ReadRule<RuleOf<"tail-spike">> = onEachSide(
  (rule, side, { forecast, heaviness, normalHeaviness }, { peaks, settings }): Verdict => {
    const base = normalHeaviness[side];
    const threshold = spikeThreshold(rule.ratio, base, forecast.tailIndex[side] !== null);
    const value = heaviness[side];
    const move = (side === "left" ? -1 : 1) * (forecast.return ?? 0);
    const size = settings.observesValues ? "warning" : peaks.severityOf(move);
    // A tail is heavy relative to the moment, so in a quiet hour a small move can make it so.
    const fires = value > threshold && (size !== null || rule.ratio !== undefined);
    const isCritical = size === "critical" && forecast.status === "live";
    return {
      side,
      value,
      threshold,
      fires,
      clears: value <= threshold * (1 - rule.hysteresis),
      severity: isCritical ? "critical" : "warning",
      cooldown: spikeCooldown(settings.bar),
      finding: () => `the ${side} tail is ${figure(value / base, 2)} times as heavy as usual`,
    };
  },
);

/** In bars. */
export function spikeCooldown(bar: number): number {
  return Math.max(LEAST_COOLDOWN, EPISODE / bar);
}

/** The heaviness above which the rule fires. */
export function spikeThreshold(ratio: number | undefined, normal: number, hasPowerTail: boolean): number {
  if (ratio !== undefined) return ratio * normal;
  const usual = USUAL_RATIO * normal;
  if (!hasPowerTail) return usual;
  return Math.min(Math.max(usual, LIGHTEST_THRESHOLD), Math.max(HEAVIEST_THRESHOLD, LEAST_RATIO * normal));
}
