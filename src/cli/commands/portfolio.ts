import { type Command, Option } from "commander";
import { backtestPortfolio } from "../../backtest/portfolio.js";
import { portfolioDefinitionSchema } from "../../engine/portfolio/definition.js";
import { sharedBars } from "../../engine/portfolio/member-bars.js";
import { planOf } from "../../engine/portfolio/plan.js";
import { type PortfolioReport, reportOn } from "../../engine/portfolio/report.js";
import { settingsLookup } from "../../engine/settings/asset-settings.js";
import { inlineTaskRunner } from "../../engine/tasks.js";
import {
  COVARIANCE_MODELS,
  INNOVATION_FAMILIES,
  type ModelChoice,
  SHAPE_ESTIMATORS,
} from "../../portfolio/choices.js";
import { validate } from "../../validate.js";
import { type EngineOptions, prepareRun, RejectionTally } from "../options/engine-options.js";
import { addFileOptions, noteToStderr } from "../options/file-options.js";
import { examples, print, printJson } from "../output.js";
import { type HoldingFlags, parseHoldings } from "../portfolio-report/holdings.js";
import { formatPortfolio } from "../portfolio-report/text.js";
import { showProgress } from "../progress.js";

interface PortfolioFlags extends EngineOptions, HoldingFlags, Partial<ModelChoice> {
  readonly backtest: boolean;
  readonly json?: boolean;
}

export function register(program: Command): void {
  const command = program
    .command("portfolio")
    .description("Fit a portfolio's joint model, report its VaR, ES and CoVaR, and backtest it")
    .argument("<file>", "prices with a column an asset, or ticks with a symbol column")
    .option("--weights <list>", "A=0.6,B=-0.4; or A,B for equal weights (default: equal, all but the market)")
    .addOption(new Option("--positions <list>", "money held, as A=1e6,B=-250000").conflicts("weights"))
    .option("--market <asset>", "the asset whose distress CoVaR assumes; it need not be held")
    .addOption(new Option("--covariance <model>", "default: dcc").choices(COVARIANCE_MODELS))
    .addOption(new Option("--innovations <family>", "default: student-t").choices(INNOVATION_FAMILIES))
    .addOption(
      new Option("--estimator <method>", "of the shape; default: sequential-ml").choices(SHAPE_ESTIMATORS),
    )
    .option("--bar <size>", "bar size, such as 1m or 1d (default: from the rows' spacing)")
    .option("--config <file>", "a YAML config file, for levels, sessions and the re-fit schedule")
    .option("--no-backtest", "skip the walk forward")
    .option("--json", "print JSON in place of the tables")
    .addHelpText(
      "after",
      examples(
        "portfolio prices.csv --weights IBM=0.5,KO=0.5",
        "portfolio prices.csv --market DJI --innovations nig --json",
      ),
    )
    .action(run);
  addFileOptions(command);
}

async function run(path: string, flags: PortfolioFlags): Promise<void> {
  const { config, file } = await prepareRun(path, flags);
  const { market, covariance, innovations, estimator } = flags;
  const stated = { ...parseHoldings(flags, file.assets), market, covariance, innovations, estimator };
  const settingsOf = settingsLookup(config);
  const plan = planOf(
    "portfolio",
    validate(portfolioDefinitionSchema, stated, "portfolio"),
    config,
    settingsOf,
  );
  const rejected = new RejectionTally();
  const bars = await sharedBars(file.batches(), plan, settingsOf, {
    rejected: (rejection) => rejected.add([rejection]),
    cut: noteToStderr,
  });
  rejected.report();

  const progress = showProgress();
  progress.begin(`Fitting ${plan.members.length} assets`);
  let report: PortfolioReport;
  try {
    report = reportOn(bars, plan, path);
  } finally {
    progress.done();
  }
  for (const warning of report.warnings) noteToStderr(`Warning: ${warning}.`);
  const onProgress = (share: number): void => progress.update(`Walking forward: ${Math.floor(100 * share)}%`);
  const backtest = flags.backtest
    ? await backtestPortfolio(bars, plan, config, inlineTaskRunner, onProgress)
    : null;
  progress.done();
  if (flags.backtest && backtest === null) {
    noteToStderr(
      `No backtest: it starts once a fit to the first ${plan.refit.first} bars (refit.first) is in force.`,
    );
  }
  await (flags.json ? printJson({ ...report, backtest }) : print(formatPortfolio(report, backtest)));
}
