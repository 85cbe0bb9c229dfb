import type { Config } from "../../config/schema.js";
import { settingsLookup } from "../../engine/settings/asset-settings.js";
import { engineSettingsSchema } from "../../engine/settings/engine-settings.js";
import { changedLayout } from "../../engine/state/asset-records.js";
import { InputError } from "../../input-error.js";

const ENGINE_KEYS = Object.keys(engineSettingsSchema.shape) as (keyof Config)[];
const RELOADED_KEYS: readonly string[] = [...ENGINE_KEYS, "history", "logLevel", "server"];
const ACCESS_KEYS: readonly string[] = ["tokens", "allowAnonymous", "allowedOrigins", "allowedHosts"];

export interface ReloadPlan {
  /** The new config, but with the running values of the keys that need a restart. */
  readonly config: Config;
  readonly changesEngine: boolean;
  /** Keys that have changed and cannot take effect yet. */
  readonly needRestart: readonly string[];
}

/** Throws an `InputError` if one of `assets` could not carry on under the new config. */
export function planReload(running: Config, wanted: Config, assets: Iterable<string>): ReloadPlan {
  const server = merge(running.server, wanted.server, ACCESS_KEYS);
  const { merged, refused } = merge(running, { ...wanted, server: server.merged }, RELOADED_KEYS);
  const [before, after] = [settingsLookup(running), settingsLookup(merged)];
  for (const name of assets) {
    const { layout, fault } = after(name);
    if (fault !== null) throw new InputError(`asset ${JSON.stringify(name)}: ${fault}`);
    const stored = before(name).layout;
    if (layout !== stored && !merged.restartChangedAssets) throw changedLayout(name, stored, layout);
  }
  return {
    config: merged,
    changesEngine: ENGINE_KEYS.some((key) => differ(running[key], wanted[key])),
    needRestart: [...refused, ...server.refused.map((key) => `server.${key}`)],
  };
}

function merge<Settings extends Record<string, unknown>>(
  running: Settings,
  wanted: Settings,
  reloaded: readonly string[],
): { merged: Settings; refused: string[] } {
  const fixed = Object.keys({ ...running, ...wanted }).filter((key) => !reloaded.includes(key));
  return {
    merged: { ...wanted, ...Object.fromEntries(fixed.map((key) => [key, running[key]])) },
    refused: fixed.filter((key) => differ(running[key], wanted[key])),
  };
}

function differ(first: unknown, second: unknown): boolean {
  return JSON.stringify(first) !== JSON.stringify(second);
}
