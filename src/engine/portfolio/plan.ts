import { InputError } from "../../input-error.js";
import type { Changes } from "../../market/changes.js";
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
  readonly changesOf: (asset: string) => Changes;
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
  checkLevelMembers(plan);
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

/** A rate or spread has no value of which to hold a share, and the papers' models are of returns. */
function checkLevelMembers({ id, definition, members, holdings, choice, changesOf }: PortfolioPlan): void {
  for (const member of members.filter((each) => changesOf(each) === "absolute")) {
    const has = `portfolio ${JSON.stringify(id)} has ${JSON.stringify(member)}, a level ("changes: absolute")`;
    if (choice !== null) throw new InputError(`${has}, which only the default model takes`);
    if (definition.quantities === undefined && holdings.get(member)) {
      throw new InputError(`${has}, which has no return to weigh: hold it by quantities and multipliers`);
    }
  }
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
  const levelMembers = new Set(members.filter((member) => settingsOf(member).changes === "absolute"));
  const usualPatience = first.bar >= DAY ? 10 * MINUTE : 30 * SECOND;
  return {
    id,
    definition,
    members,
    holdings: holdingsOf(definition),
    changesOf: (asset) => (levelMembers.has(asset) ? "absolute" : "log"),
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
