import { planOf } from "../engine/portfolio/plan.js";
import { settingsLookup } from "../engine/settings/asset-settings.js";
import { loadModel } from "../files/model-file.js";
import { validate } from "../validate.js";
import { readConfigFile } from "./config-file.js";
import { readEnvironment } from "./environment.js";
import { type Config, configSchema } from "./schema.js";
import { isTree, mergeTrees, type Tree } from "./tree.js";

export interface ConfigSources {
  /** By default the one that TAILWATCH_CONFIG names, if any. */
  readonly file?: string;
  /** In the shape of the file. Undefined values are passed over. */
  readonly flags?: Tree;
  /** In force where nothing else is said, such as the bar inferred from a file. */
  readonly defaults?: Tree;
  readonly environment?: NodeJS.ProcessEnv;
}

/** Flags win over TAILWATCH_* variables, which win over the file. Throws an `InputError` naming the key. */
export function loadConfig(sources: ConfigSources = {}): Config {
  const { environment = process.env, flags = {}, defaults = {} } = sources;
  const file = sources.file ?? (environment.TAILWATCH_CONFIG || undefined);
  const fromFile = file === undefined ? {} : readConfigFile(file);
  const tree = [defaults, fromFile, readEnvironment(environment), flags].reduce(mergeTrees, {});
  const config = validate(
    configSchema,
    withModelsLoaded(tree),
    file === undefined ? "settings" : `settings (${file})`,
  );
  // Finds the faults that lie between settings now, rather than at an asset's first tick.
  const settingsOf = settingsLookup(config);
  for (const [id, definition] of Object.entries(config.portfolios))
    planOf(id, definition, config, settingsOf);
  return config;
}

function withModelsLoaded(holder: unknown): unknown {
  if (!isTree(holder)) return holder;
  const loaded: Record<string, unknown> = { ...holder };
  if (typeof holder.model === "string") loaded.model = loadModel(holder.model);
  if (Array.isArray(holder.assets)) loaded.assets = holder.assets.map(withModelsLoaded);
  return loaded;
}
