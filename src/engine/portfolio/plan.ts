import { InputError } from "../../input-error.js";
import { DAY, MINUTE, parseDuration, SECOND } from "../../market/duration.js";
import type { ModelChoice } from "../../portfolio/choices.js";
import type { RefitPlan } from "../refit/schedule.js";
import type { AssetSettings, SettingsLookup } from "../settings/asset-settings.js";
import type { EngineSettings } from "../settings/engine-settings.js";
import { holdingsOf, membersOf, type PortfolioDefinition } from "./definition.js";

/** A definition, with all that follows from it and from the settings. */
export interface PortfolioPlan {
  readonly id: string;
  readonly definition: PortfolioDefinition;
  readonly members: readonly string[];
  readonly holdings: ReadonlyMap<string, number>;
  /** What gives the members' bars their meaning. If it changes, stored ones cannot be used. */
  readonly clock: string;
  readonly bar: number;
  /** Lowest first, with those of the limits. */
  readonly levels: readonly number[];
  readonly choice: ModelChoice;
  /** The market, if the model is built round it. */
  readonly factor: string | null;
  readonly refit: RefitPlan;
  /** Infinite where the settings allow no wall-clock timers. */
  readonly patience: number;
}

/** Throws an `InputError` if the members' bars cannot be aligned. */
export function planOf(
  id: string,
  definition: PortfolioDefinition,
  settings: EngineSettings,
  settingsOf: SettingsLookup,
): PortfolioPlan {
  const plan = uncheckedPlanOf(id, definition, settings, settingsOf);
  const level = plan.members.find((member) => settingsOf(member).changes === "absolute");
  if (level !== undefined) {
    throw new InputError(
      `portfolio ${JSON.stringify(id)} cannot hold ${JSON.stringify(level)}: with "changes: absolute" it has no return to weigh`,
    );
  }
  const odd = plan.members.find((member) => clockOf(settingsOf(member)) !== plan.clock);
  if (odd === undefined) return plan;
  const [portfolio, one, other] = [id, plan.members[0], odd].map((name) => JSON.stringify(name));
  throw new InputError(
    `portfolio ${portfolio} cannot align its members: ${one} has ${plan.clock}, but ${other} has ${clockOf(settingsOf(odd))}`,
  );
}

/** For a stored definition, which must load under any settings so that it can be put right. */
export function uncheckedPlanOf(
  id: string,
  definition: PortfolioDefinition,
  settings: EngineSettings,
  settingsOf: SettingsLookup,
): PortfolioPlan {
  const { covariance, innovations, estimator, market, limits, patience } = definition;
  const members = membersOf(definition);
  const first = settingsOf(members[0]!);
  const usualPatience = first.bar >= DAY ? 10 * MINUTE : 30 * SECOND;
  return {
    id,
    definition,
    members,
    holdings: holdingsOf(definition),
    clock: clockOf(first),
    bar: first.bar,
    levels: [...new Set([...settings.levels, ...limits.map(({ level }) => level)])].sort((a, b) => a - b),
    choice: { covariance, innovations, estimator },
    factor: covariance === "factor" ? market! : null,
    refit: first.refit,
    patience: settings.closeQuietBars ? (patience ? parseDuration(patience) : usualPatience) : Infinity,
  };
}

export function unitOf({ definition }: PortfolioPlan): "return" | "money" {
  return definition.positions === undefined ? "return" : "money";
}

function clockOf({ bar, barLabel, dayClose = "00:00", timeZone }: AssetSettings): string {
  return bar >= DAY ? `${barLabel} bars that close at ${dayClose} ${timeZone}` : `${barLabel} bars`;
}
