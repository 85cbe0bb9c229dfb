import { InputError } from "../../input-error.js";
import { DAY, MINUTE, parseDuration, SECOND } from "../../market/duration.js";
import type { ModelChoice } from "../../portfolio/choices.js";
import type { RuleOf } from "../alerts/rules.js";
import type { RefitPlan } from "../refit/schedule.js";
import type { SettingsLookup } from "../settings/asset-settings.js";
import type { EngineSettings } from "../settings/engine-settings.js";
import { BookClock } from "./book/clock.js";
import { choiceOf, holdingsOf, membersOf, type PortfolioDefinition } from "./definition.js";

/** A definition, with all that follows from it and from the settings. */
export interface PortfolioPlan {
  readonly id: string;
  readonly definition: PortfolioDefinition;
  readonly members: readonly string[];
  /** Weights, money or units. */
  readonly holdings: ReadonlyMap<string, number>;
  readonly clock: BookClock;
  readonly bar: number;
  /** Lowest first, with those of the limits. */
  readonly levels: readonly number[];
  /** Those that every member's outlook has, shortest first. */
  readonly horizons: readonly string[];
  /** Null for the default model. */
  readonly choice: ModelChoice | null;
  /** The market, if the model is built round it. */
  readonly factor: string | null;
  readonly refit: RefitPlan;
  readonly tailSpikes: readonly RuleOf<"tail-spike">[];
  /** Infinite where the settings allow no wall-clock timers. */
  readonly patience: number;
}

/** The plan of a portfolio that names one of the papers' models. */
export type FittedPlan = PortfolioPlan & { readonly choice: ModelChoice };

export function isFittedPlan(plan: PortfolioPlan): plan is FittedPlan {
  return plan.choice !== null;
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
  const { horizon } =
    definition.limits.find((limit) => limit.horizon && !plan.horizons.includes(limit.horizon)) ?? {};
  if (horizon !== undefined)
    throw new InputError(
      `portfolio ${JSON.stringify(id)} has a limit with horizon ${horizon}, which is not in every member's outlook`,
    );
  const { fault } = plan.clock;
  if (fault !== null)
    throw new InputError(`portfolio ${JSON.stringify(id)} cannot align its members: ${fault}`);
  return plan;
}

/** For a stored definition, which must load under any settings so that it can be put right. */
export function uncheckedPlanOf(
  id: string,
  definition: PortfolioDefinition,
  settings: EngineSettings,
  settingsOf: SettingsLookup,
): PortfolioPlan {
  const { covariance, market, limits, patience } = definition;
  const members = membersOf(definition);
  const first = settingsOf(members[0] ?? "");
  const usualPatience = first.bar >= DAY ? 10 * MINUTE : 30 * SECOND;
  return {
    id,
    definition,
    members,
    holdings: holdingsOf(definition),
    clock: new BookClock(members, settingsOf),
    bar: first.bar,
    levels: [...new Set([...settings.levels, ...limits.map(({ level }) => level)])].sort((a, b) => a - b),
    horizons: first.outlook.filter((horizon) =>
      members.every((member) => settingsOf(member).outlook.includes(horizon)),
    ),
    choice: choiceOf(definition),
    factor: covariance === "factor" ? market! : null,
    refit: first.refit,
    tailSpikes: settings.alerts.filter((rule) => rule.rule === "tail-spike"),
    patience: settings.closeQuietBars ? (patience ? parseDuration(patience) : usualPatience) : Infinity,
  };
}

export function unitOf({ definition }: PortfolioPlan): "return" | "money" {
  return definition.weights === undefined ? "money" : "return";
}
