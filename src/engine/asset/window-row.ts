import type { Bar } from "../../market/bar-builder.js";
import { rangeOf } from "../../market/range.js";
import type { AssetSettings } from "../settings/asset-settings.js";

/**
 * What the model learns from a bar: the observation, its covariates and its range; null if nothing.
 * Rounded as the window stores it, so that re-filtering the window repeats what the live filter saw.
 */
export function rowOf(settings: AssetSettings, bar: Bar, barReturn: number | null): number[] | null {
  const observation = settings.observesValues ? bar.price : barReturn;
  if (observation === null) return null;
  const row = [Math.fround(observation)];
  for (const name of settings.covariates) row.push(Math.fround(bar.covariates?.[name] ?? Number.NaN));
  const range = settings.observesValues ? 0 : Math.fround(rangeOf(settings.changes, bar, observation));
  row.push(Number.isFinite(range) ? range : 0);
  return row.every(Number.isFinite) && (!settings.observesValues || row[0]! > 0) ? row : null;
}
