import { observesValues } from "../../filter/specification.js";
import { InputError } from "../../input-error.js";
import { isFarFuture } from "../../market/asset-feed.js";
import { isValue } from "../../market/changes.js";
import { isProfile } from "../../market/seasonality.js";
import type { FittedModel } from "../events/parameter-set.js";
import { figuresOf } from "../forecaster/figures.js";
import { Forecaster } from "../forecaster/forecaster.js";
import { type AssetSettings, LEVELS_DO_NOT_SPLIT } from "../settings/asset-settings.js";
import type { AssetCommand } from "./commands.js";

/** Why a command does not suit an asset with these settings; null if it does. */
export function commandFault(
  command: AssetCommand,
  settings: AssetSettings,
  now: number = Number.POSITIVE_INFINITY,
): string | null {
  if (settings.fault !== null) return settings.fault;
  if ("lastBar" in command && isFarFuture(command.lastBar.time, now)) {
    return `the history ends in the future, at ${new Date(command.lastBar.time).toISOString()}`;
  }
  if ("lastBar" in command && command.layout !== settings.layout) {
    return `the history is of ${command.layout}, but the asset has ${settings.layout}`;
  }
  if ("lastBar" in command && !isValue(settings.changes, command.lastBar.price)) {
    return `the history ends at ${command.lastBar.price}, which is not a usable price`;
  }
  if (command.op === "split" && settings.changes === "absolute") return LEVELS_DO_NOT_SPLIT;
  return "fitted" in command ? parametersFault(command.fitted, settings) : null;
}

function parametersFault(fitted: FittedModel, settings: AssetSettings): string | null {
  if (fitted.bar !== null && fitted.bar !== settings.barLabel) {
    return `the parameters were fitted to ${fitted.bar} bars, but the asset has ${settings.barLabel} bars`;
  }
  if (observesValues(fitted.model) !== settings.observesValues) {
    return `the asset's model is of ${settings.observesValues ? "values" : "returns"}, but this one is not`;
  }
  if ((fitted.unit === "level") !== (settings.changes === "absolute")) {
    const fittedTo =
      fitted.unit === "level" ? 'a level ("unit": "level")' : 'returns (they lack "unit": "level")';
    return `the parameters were fitted to ${fittedTo}, but the asset has "changes: ${settings.changes}"`;
  }
  const [theirs, ours] = [fitted.model.covariates, settings.covariates].map((names) => JSON.stringify(names));
  if (theirs !== ours) return `the model has the covariates ${theirs}, but the asset's ticks carry ${ours}`;
  if (fitted.seasonality !== null && !isProfile(fitted.seasonality))
    return "seasonality is not a valid profile";
  try {
    const isUsable = figuresOf(Forecaster.calibrated(fitted), settings.levels) !== null;
    return isUsable ? null : "the parameters give no finite forecast";
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
}
