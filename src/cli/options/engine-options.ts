import type { Command } from "commander";
import { loadConfig } from "../../config/load.js";
import type { Config } from "../../config/schema.js";
import type { Rejection } from "../../engine/partition.js";
import { unmatchedPatterns } from "../../engine/settings/asset-pattern.js";
import { settingsLookup } from "../../engine/settings/asset-settings.js";
import { openTickFile } from "../../files/tick-file.js";
import { formatDuration } from "../../market/duration.js";
import { addFileOptions, type FileOptions, noteToStderr } from "./file-options.js";

/** The flags of a command that runs the engine over a file. */
export interface EngineOptions extends FileOptions {
  readonly bar?: string;
  readonly model?: string;
  readonly config?: string;
}

export interface EngineRun {
  readonly config: Config;
  readonly file: Awaited<ReturnType<typeof openTickFile>>;
}

export function addEngineOptions(command: Command): Command {
  command
    .option("--bar <size>", "bar size, such as 10s, 1m or 1d (default: from the rows' spacing)")
    .option("--model <model>", "a preset's name, auto, or a YAML or JSON file")
    .option("--config <file>", "a YAML config file");
  return addFileOptions(command);
}

export async function prepareRun(path: string, options: EngineOptions): Promise<EngineRun> {
  const changes = options.values === "levels" ? "absolute" : undefined;
  const sources = { file: options.config, flags: { bar: options.bar, model: options.model, changes } };
  const stated = loadConfig(sources);
  const file = await openTickFile(path, { ...readingFor(stated), ...options, note: noteToStderr });
  const config = loadConfig({ ...sources, defaults: { bar: formatDuration(file.spacing) } });
  if (options.bar === undefined) noteToStderr(`Bars of ${formatDuration(config.bar)}; --bar changes that.`);
  for (const pattern of unmatchedPatterns(config.assets, file.assets))
    noteToStderr(`Warning: the config's match ${JSON.stringify(pattern)} fits no asset in the file.`);
  return { config, file };
}

/** What the settings say of how to read a file, for every command that has both. */
export function readingFor(config: Config): FileOptions {
  const settingsOf = settingsLookup(config);
  const names = ["", ...config.assets.map(({ match }) => match)];
  return {
    feed: config.feed,
    covariates: [...new Set(names.flatMap((name) => settingsOf(name).covariates))],
    observesValues: (asset) => settingsOf(asset).observesValues,
    isLevel: (asset) => settingsOf(asset).changes === "absolute",
  };
}

/** Counts the ticks that the engine set aside, for one closing note. */
export class RejectionTally {
  private readonly counts: Map<string, number> = new Map();

  add(rejections: readonly Rejection[]): void {
    for (const { reason } of rejections) this.counts.set(reason, (this.counts.get(reason) ?? 0) + 1);
  }

  report(): void {
    if (this.counts.size === 0) return;
    noteToStderr(
      `Ticks set aside: ${Array.from(this.counts, ([reason, count]) => `${count} ${reason}`).join(", ")}.`,
    );
  }
}
