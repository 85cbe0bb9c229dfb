import type { Bar } from "../../market/bar-builder.js";
import type { AssetSettings } from "../settings/asset-settings.js";

/**
 * What the model learns from a bar: the observation, then its covariates; null if nothing.
 * Rounded as the window stores it, so that re-filtering the window repeats what the live filter saw.
 */
export function rowOf(settings: AssetSettings, bar: Bar, barReturn: number | null): number[] | null {
  const observation = settings.observesValues ? bar.price : barReturn;
  if (observation === null) return null;
  const row = [Math.fround(observation)];
  for (const name of settings.covariates) row.push(Math.fround(bar.covariates?.[name] ?? Number.NaN));
  return row.every(Number.isFinite) && (!settings.observesValues || row[0]! > 0) ? row : null;
}
