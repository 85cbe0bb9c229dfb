import type { Logger } from "pino";
import type { Config } from "../config/schema.js";
import type { Computer } from "../engine/computer.js";
import type { Log } from "../engine/log.js";
import { warmUpCommands } from "../engine/warm-up.js";
import { openTickFile } from "../files/tick-file.js";
import { InputError } from "../input-error.js";
import type { Tick } from "../market/tick.js";
import { covariatesOf } from "./engine-options.js";

export interface HistoryOptions {
  readonly config: Config;
  readonly log: Log;
  readonly logger: Logger;
  readonly computer: Computer;
  needsWarmUp(asset: string): boolean;
}

/** Fits the assets of the config's history files that have no parameters yet, and hands them to the log. */
export async function loadHistory({
  config,
  log,
  logger,
  computer,
  needsWarmUp,
}: HistoryOptions): Promise<void> {
  if (config.history.length === 0) return;
  const commands = await warmUpCommands(readHistory(config, logger), {
    settings: config,
    computer,
    needsWarmUp,
  });
  const [refusal] = await log.append(commands);
  if (refusal) throw new InputError(`the history of ${JSON.stringify(refusal.asset)}: ${refusal.detail}`);
  logger.info({ assets: commands.length }, "warmed up from history");
}

async function* readHistory(config: Config, logger: Logger): AsyncIterable<readonly Tick[]> {
  for (const path of config.history) {
    const note = (text: string): void => logger.info({ file: path }, text);
    yield* (await openTickFile(path, { note, covariates: covariatesOf(config) })).batches();
  }
}
