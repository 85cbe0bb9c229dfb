import type { Logger } from "pino";
import type { Config } from "../../config/schema.js";
import type { Command } from "../../engine/commands/commands.js";
import type { Log } from "../../engine/log.js";
import { pastsOfDailyCandles } from "../../engine/outlook/daily-candles.js";
import { settingsLookup } from "../../engine/settings/asset-settings.js";
import type { TaskRunner } from "../../engine/tasks.js";
import { warmUpCommands } from "../../engine/warm-up.js";
import { openTickFile, type TickFile } from "../../files/tick-file.js";
import { InputError, messageOf } from "../../input-error.js";
import { DAY } from "../../market/duration.js";
import type { Tick } from "../../market/tick.js";
import type { View } from "../../server/view/view.js";
import { readingFor } from "../options/engine-options.js";

export interface HistoryOptions {
  readonly config: Config;
  readonly view: View;
  readonly logger: Logger;
  readonly runner: TaskRunner;
}

/** From the config's history files, the warm-ups of assets without parameters and portfolios without bars. */
export async function prepareHistory({ config, view, logger, runner }: HistoryOptions): Promise<Command[]> {
  if (config.history.length === 0) return [];
  const files = await openHistory(config, logger);
  const settingsOf = settingsLookup(config);
  /** Daily candles of an intraday asset are for its outlook alone. */
  async function* select(forOutlook: boolean): AsyncIterable<readonly Tick[]> {
    for (const file of files) {
      const isDaily = file.spacing === DAY;
      if (forOutlook && !isDaily) continue;
      for await (const ticks of file.batches())
        yield isDaily ? ticks.filter(({ asset }) => settingsOf(asset).bar < DAY === forOutlook) : ticks;
    }
  }
  const read = (): AsyncIterable<readonly Tick[]> => select(false);
  // An asset that starts afresh shows its old parameters until its next bar. The engine ignores a needless warm-up.
  const needsWarmUp = (asset: string): boolean =>
    config.restartChangedAssets || !view.assets.get(asset)?.parameters;
  const dailyPasts = await pastsOfDailyCandles(select(true), settingsOf);
  const assets = await warmUpCommands(read(), {
    settings: config,
    runner,
    needsWarmUp,
    dailyPasts,
    now: Date.now(),
    onSkipped: (reason) => logger.warn(`${reason}. It will warm up on live ticks`),
  });
  const portfolios = Object.keys(config.portfolios)
    .filter((id) => {
      const latest = view.portfolios.get(id)?.latest;
      return !latest || JSON.parse(latest.json).asOf === null;
    })
    .map((portfolio): Command => ({ op: "warm-up-portfolio", portfolio }));
  const days = Array.from(dailyPasts, ([asset, past]): Command => ({ op: "warm-up-outlook", asset, past }));
  return [...assets, ...days, ...portfolios];
}

export async function storeHistory(commands: readonly Command[], log: Log, logger: Logger): Promise<void> {
  if (commands.length === 0) return;
  // The portfolios ask their members for this history, so it must be in the log first.
  for (const arePortfolios of [false, true]) {
    const part = commands.filter(({ op }) => (op === "warm-up-portfolio") === arePortfolios);
    const refusals = await log.append(part).catch((error: unknown) => {
      throw new InputError(`the history could not be stored: ${messageOf(error)}`);
    });
    for (const { asset, detail } of refusals)
      logger.warn(`the history of ${JSON.stringify(asset)}: ${detail}`);
  }
  const count = (kind: Command["op"]): number => commands.filter(({ op }) => op === kind).length;
  logger.info(
    { assets: count("warm-up"), outlooks: count("warm-up-outlook"), portfolios: count("warm-up-portfolio") },
    "warmed up from history",
  );
}

async function openHistory(config: Config, logger: Logger): Promise<TickFile[]> {
  const files: TickFile[] = [];
  for (const path of config.history) {
    const note = (text: string): void => logger.info({ file: path }, text);
    files.push(await openTickFile(path, { ...readingFor(config), note }));
  }
  return files;
}
