import { resolveModel } from "../../filter/presets.js";
import { type ModelSpec, observesValues } from "../../filter/specification.js";
import { InputError } from "../../input-error.js";
import type { FeedRules } from "../../market/asset-feed.js";
import { Calendar } from "../../market/calendar.js";
import { DAY, formatDuration } from "../../market/duration.js";
import { hashText } from "../../numerics/random.js";
import { nameOf } from "../alerts/rules.js";
import { sortHorizons } from "../outlook/horizons.js";
import type { RefitPlan } from "../refit/schedule.js";
import { matchesPattern } from "./asset-pattern.js";
import { type AssetFields, type EngineSettings, MAX_SIMULATION_STEPS } from "./engine-settings.js";

/** The keys of a model that format 1 did not have. */
const KEYS_OF_FORMAT_2 = /^range$|^lightFrom$|followsScale$/;

const DAILY_PLAN: RefitPlan = { window: 3000, first: 250, every: 250, lag: 2, wait: false };
const INTRADAY_PLAN: RefitPlan = { window: 12_000, first: 250, every: 1000, lag: 10, wait: false };

export const LEVELS_DO_NOT_SPLIT = 'an asset with "changes: absolute" cannot have a split';

/** A level with the probabilities of its two quantiles, and their keys in a forecast. */
export interface Level {
  readonly level: number;
  readonly lower: number;
  readonly lowerKey: string;
  readonly upperKey: string;
}

/** One asset's settings, with overrides applied and what follows from them worked out. */
export interface AssetSettings
  extends Omit<AssetFields, "model" | "levels" | "refit" | keyof FeedRules>,
    FeedRules {
  readonly barLabel: string;
  /** Under `auto`, the model to warm up with. */
  readonly model: ModelSpec;
  readonly selectsModel: boolean;
  readonly observesValues: boolean;
  /** Lowest first. */
  readonly levels: readonly Level[];
  readonly refit: RefitPlan;
  /** What gives stored bars and windows their meaning. If it changes, they cannot be used. */
  readonly layout: string;
  /** Changes when a stored fit is not the one that these settings would give. */
  readonly recipe: number;
  /** The same as format 1 stored it, so that an upgrade alone replaces no parameters. */
  readonly formerRecipe: number;
  /** Why they cannot be used. Patterns that are each sound can be at odds in a name that matches several. */
  readonly fault: string | null;
}

export type SettingsLookup = (asset: string) => AssetSettings;

const lookups = new WeakMap<EngineSettings, SettingsLookup>();

/** The one lookup for these settings. Throws at once if they are at odds. */
export function settingsLookup(settings: EngineSettings): SettingsLookup {
  const lookup = lookups.get(settings) ?? createLookup(settings);
  lookups.set(settings, lookup);
  return lookup;
}

/** Assets that match the same overrides share one object. */
function createLookup(settings: EngineSettings): SettingsLookup {
  const resolved = new Map<string, AssetSettings>();
  const resolve = (matches: readonly number[]): AssetSettings => {
    const key = matches.join();
    const found =
      resolved.get(key) ??
      derive(matches.reduce((fields, index) => apply(fields, settings, index), settings as AssetFields));
    resolved.set(key, found);
    return found;
  };
  const matchesOf = matcher(settings.assets.map(({ match }) => match));
  check(resolve([]), "settings");
  for (const [index, { match }] of settings.assets.entries()) {
    check(resolve(matchesOf(match)), `assets[${index}] ("${match}")`);
  }
  return (asset) => resolve(matchesOf(asset));
}

/** The places of the patterns that a name matches. Plain names are looked up, as there may be thousands. */
function matcher(patterns: readonly string[]): (asset: string) => number[] {
  const wildcards: number[] = [];
  const named = new Map<string, number[]>();
  for (const [index, pattern] of patterns.entries()) {
    if (pattern.includes("*")) wildcards.push(index);
    else named.set(pattern, [...(named.get(pattern) ?? []), index]);
  }
  return (asset) =>
    wildcards
      .filter((index) => matchesPattern(patterns[index]!, asset))
      .concat(named.get(asset) ?? [])
      .sort((a, b) => a - b);
}

function apply(fields: AssetFields, settings: EngineSettings, index: number): AssetFields {
  const override = settings.assets[index]!;
  return { ...overlay<AssetFields>(fields, override), refit: overlay(fields.refit, override.refit) };
}

/** A key that a program has set to undefined counts as left out. */
function overlay<Fields extends object>(under: Fields, over: Partial<Fields> = {}): Fields {
  const given = Object.entries(over).filter(([, value]) => value !== undefined);
  return { ...under, ...Object.fromEntries(given) };
}

function derive(fields: AssetFields): AssetSettings {
  const selectsModel = fields.model === "auto";
  const model = resolveModel(fields.model === "auto" ? "default" : fields.model);
  const isDaily = fields.bar >= DAY;
  const barLabel = formatDuration(fields.bar);
  const seasonality = fields.seasonality && !isDaily;
  const layout = [
    `${barLabel} bars`,
    isDaily ? `closing at ${fields.dayClose ?? "00:00"} ${fields.timeZone}` : `in ${fields.timeZone}`,
    observesValues(model)
      ? "of values"
      : fields.changes === "absolute"
        ? "of absolute changes"
        : "of returns",
    ...(model.covariates.length > 0 ? [`with ${JSON.stringify(model.covariates)}`] : []),
  ];
  const derived = {
    ...fields,
    barLabel,
    model,
    selectsModel,
    seasonality,
    observesValues: observesValues(model),
    covariates: model.covariates,
    calendar: new Calendar(fields),
    levels: [...new Set(fields.levels)].sort((a, b) => a - b).map(levelOf),
    horizons: [...new Set(fields.horizons)].sort((a, b) => a - b),
    outlook: observesValues(model) || fields.bar > DAY ? [] : sortHorizons(fields.outlook),
    refit: overlay(isDaily ? DAILY_PLAN : INTRADAY_PLAN, fields.refit),
    layout: layout.join(" "),
    recipe: hashText(JSON.stringify([model, selectsModel, seasonality])),
    formerRecipe: hashText(
      JSON.stringify([model, selectsModel, seasonality], (key, value) =>
        KEYS_OF_FORMAT_2.test(key) ? undefined : value,
      ),
    ),
  };
  return { ...derived, fault: faultIn(derived) };
}

function levelOf(level: number): Level {
  const lower = Number((1 - level).toFixed(12));
  return { level, lower, lowerKey: String(lower), upperKey: String(level) };
}

function check({ fault }: AssetSettings, place: string): void {
  if (fault !== null) throw new InputError(`${place}: ${fault}`);
}

function faultIn({
  alerts,
  levels,
  horizons,
  outlook,
  paths,
  refit,
  observesValues,
  position,
  changes,
  splits,
}: Omit<AssetSettings, "fault">): string | null {
  const names = alerts.map(nameOf);
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated !== undefined) return `two alert rules are called "${repeated}": give one a different name`;
  for (const rule of alerts) {
    if ("level" in rule && rule.level !== undefined && !levels.some(({ level }) => level === rule.level)) {
      return `alert rule "${nameOf(rule)}" has level ${rule.level}, which is not one of levels`;
    }
    if ("horizon" in rule && rule.horizon !== undefined && !outlook.includes(rule.horizon))
      return `alert rule "${nameOf(rule)}" has horizon ${rule.horizon}, which is not in the asset's outlook`;
  }
  if (Math.max(0, ...horizons) * paths > MAX_SIMULATION_STEPS) {
    return `the longest of horizons times paths is above the limit of ${MAX_SIMULATION_STEPS} steps`;
  }
  if (observesValues && (horizons.length > 0 || position !== null)) {
    return "horizons and position need a model of returns, but this one is of values";
  }
  if (changes === "absolute" && observesValues)
    return '"changes: absolute" needs a model of returns, but this one is of values';
  if (changes === "absolute" && splits.length > 0) return LEVELS_DO_NOT_SPLIT;
  return refit.first > refit.window
    ? `refit.first (${refit.first}) is above refit.window (${refit.window})`
    : null;
}
