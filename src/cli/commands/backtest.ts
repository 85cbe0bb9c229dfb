import { access, constants, stat, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import type { Command } from "commander";
import { type BacktestObserver, type BacktestReport, backtest } from "../../backtest/assets.js";
import { FEWEST_SCORED } from "../../backtest/forecast-record.js";
import { assetSection, reportPage } from "../../backtest/report/page.js";
import { formatReport } from "../../backtest/report/text.js";
import { InputError, messageOf } from "../../input-error.js";
import { WorkerPool } from "../../workers/pool.js";
import {
  addEngineOptions,
  type EngineOptions,
  prepareRun,
  RejectionTally,
} from "../options/engine-options.js";
import { noteToStderr } from "../options/file-options.js";
import { examples, print, printJson } from "../output.js";
import { showProgress } from "../progress.js";

interface BacktestOptions extends EngineOptions {
  readonly json?: boolean;
  readonly html?: string;
}

export function register(program: Command): void {
  const command = program
    .command("backtest")
    .description("Walk the engine forward over a file and test its VaR and ES")
    .argument("<file>", "prices or ticks, as CSV, JSON, .xlsx, .zip or Parquet")
    .option("--json", "print JSON in place of the tables")
    .option("--html <file>", "also write a self-contained report with charts")
    .addHelpText(
      "after",
      examples("backtest prices.csv --html report.html", "backtest ticks.csv --bar 1m --json"),
    )
    .action(run);
  addEngineOptions(command);
}

async function run(path: string, options: BacktestOptions): Promise<void> {
  const { html } = options;
  if (html !== undefined) await checkWritable(html, path);
  const { config, file } = await prepareRun(path, options);
  const pool = new WorkerPool(config.workers).start();
  const progress = showProgress();
  const rejected = new RejectionTally();
  const sections: string[] = [];
  let ticks = 0;
  const walked = (): string =>
    `Walking forward: ${Math.floor((100 * ticks) / file.count)}% of ${file.count} ticks`;
  progress.begin(walked());
  const observer: BacktestObserver = {
    replayed(outcome): void {
      rejected.add(outcome.rejections);
      ticks += outcome.ticks;
      if (ticks < file.count) progress.update(walked());
      else progress.begin("Testing the forecasts");
    },
    tested(result, record, rivals): void {
      progress.update(`Tested ${result.asset}`);
      if (html !== undefined) sections.push(assetSection(result, record.scored, rivals));
    },
  };
  const report = await backtest(file.batches(), config, pool, observer).finally(() => {
    progress.done();
    return pool.close();
  });
  rejected.report();
  explainUntested(path, report);
  // The page comes first, because a reader of stdout that stops early ends the process.
  if (html !== undefined) {
    await writeFile(html, reportPage(path, report, sections)).catch((error) => failToWrite(html, error));
    noteToStderr(`Wrote ${html}`);
  }
  await (options.json ? printJson(report) : print(formatReport(report)));
}

function explainUntested(path: string, { assets, untested }: BacktestReport): void {
  const needed = `a backtest needs at least ${FEWEST_SCORED}`;
  if (assets.length === 0) {
    const most = untested.reduce((best, { observations }) => Math.max(best, observations), 0);
    throw new InputError(
      `${path}: too few bars with a moving price: ${most} forecasts could be scored, and ${needed}. Use more data or a shorter --bar`,
    );
  }
  for (const { asset, observations } of untested)
    noteToStderr(`Left out ${asset}: ${observations} forecasts, and ${needed}.`);
}

/** Before the run, so that minutes of work are not lost to a typing error. */
async function checkWritable(html: string, input: string): Promise<void> {
  const [target, source] = await Promise.all([html, input].map((path) => stat(path).catch(() => null)));
  if (target?.isDirectory()) failToWrite(html, "it is a folder");
  if (target && source && target.ino === source.ino && target.dev === source.dev)
    failToWrite(html, "it is the input file");
  await access(target ? html : dirname(html), constants.W_OK).catch((error) => failToWrite(html, error));
}

function failToWrite(html: string, cause: unknown): never {
  throw new InputError(`--html: cannot write ${html}: ${messageOf(cause)}`);
}
