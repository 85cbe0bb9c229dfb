import { type Command, Option } from "commander";
import type { PortfolioRecord } from "../../backtest/portfolio.js";
import {
  choiceOf,
  MAX_FITTED_MEMBERS,
  portfolioDefinitionSchema,
} from "../../engine/portfolio/definition.js";
import { sharedBars } from "../../engine/portfolio/member-bars.js";
import { planOf } from "../../engine/portfolio/plan.js";
import { type PortfolioReport, reportOn } from "../../engine/portfolio/report.js";
import { settingsLookup } from "../../engine/settings/asset-settings.js";
import type { TickFile } from "../../files/tick-file.js";
import { InputError } from "../../input-error.js";
import type { Tick } from "../../market/tick.js";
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
import { type BookReport, reportOfMembers, walkForward } from "../portfolio-report/report.js";
import { formatPortfolio } from "../portfolio-report/text.js";
import { showProgress } from "../progress.js";

interface PortfolioFlags extends EngineOptions, HoldingFlags, Partial<ModelChoice> {
  readonly marketLevel?: string;
  readonly backtest: boolean;
  readonly json?: boolean;
}

export function register(program: Command): void {
  const command = program
    .command("portfolio")
    .description("Report a portfolio's VaR, ES and CoVaR, and backtest it")
    .argument("<file>", "prices with a column an asset, or ticks with a symbol column")
    .option("--weights <list>", "A=0.6,B=-0.4; or A,B for equal weights (default: equal, all but the market)")
    .addOption(new Option("--positions <list>", "money held, as A=1e6,B=-250000").conflicts("weights"))
    .option("--market <asset>", "the asset whose distress CoVaR assumes; it need not be held")
    .option("--market-level <level>", "the market's VaR level that counts as distress (default: CoVaR's own)")
    .addOption(
      new Option("--covariance <model>", "use one of the papers' models: dcc unless named").choices(
        COVARIANCE_MODELS,
      ),
    )
    .addOption(
      new Option("--innovations <family>", "likewise: student-t unless named").choices(INNOVATION_FAMILIES),
    )
    .addOption(
      new Option("--estimator <method>", "likewise, of the shape: sequential-ml unless named").choices(
        SHAPE_ESTIMATORS,
      ),
    )
    .option("--bar <size>", "bar size, such as 1m or 1d (default: from the rows' spacing)")
    .option("--config <file>", "a YAML config file, for levels, sessions and the re-fit schedule")
    .option("--no-backtest", "skip the scores of the walk forward")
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
  const marketLevel = flags.marketLevel === undefined ? undefined : Number(flags.marketLevel);
  const stated = {
    ...parseHoldings(flags, file.assets),
    market,
    marketLevel,
    covariance,
    innovations,
    estimator,
  };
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
    cut: plan.choice === null ? undefined : noteToStderr,
  });
  rejected.report();

  const fitJointly = (): PortfolioReport => {
    const choice = plan.choice ?? choiceOf({ ...plan.definition, covariance: "dcc" })!;
    return reportOn(bars, { ...plan, choice }, path);
  };
  const progress = showProgress();
  const walk = (): ReturnType<typeof walkForward> =>
    walkForward(plan.choice === null ? file : within(file, bars, plan.bar), plan, config, (share) =>
      progress.update(`Walking forward: ${Math.floor(100 * share)}%`),
    );
  progress.begin(`Fitting ${plan.members.length} assets`);
  let report: BookReport;
  let record: PortfolioRecord | null;
  try {
    if (plan.choice === null) {
      const forTests = plan.members.length <= MAX_FITTED_MEMBERS ? unlessUnfit(fitJointly) : null;
      record = await walk();
      report = reportOfMembers(record, forTests, path);
    } else {
      report = { ...fitJointly(), riskModel: "papers" };
      record = flags.backtest ? await walk() : null;
    }
  } finally {
    progress.done();
  }
  for (const warning of report.warnings) noteToStderr(`Warning: ${warning}.`);
  const backtest = flags.backtest ? record!.backtest() : null;
  if (backtest !== null && marketLevel !== undefined && !config.levels.includes(marketLevel))
    noteToStderr(
      `No backtest of CoVaR: the market has no VaR at ${marketLevel}. Add it to the config's levels.`,
    );
  if (flags.backtest && backtest === null) {
    noteToStderr(
      `No backtest: it starts once a fit to the first ${plan.refit.first} bars (refit.first) is in force.`,
    );
  }
  await (flags.json
    ? printJson({ ...report, marketLevel, backtest })
    : print(formatPortfolio({ ...report, marketLevel }, backtest)));
}

/** The papers' models are reported on the bars that the members share, so they are backtested on those. */
function within(file: TickFile, bars: readonly { readonly end: number }[], bar: number): TickFile {
  const [from, to] = [bars[0]!.end - bar, bars.at(-1)!.end];
  async function* batches(): AsyncIterable<Tick[]> {
    for await (const ticks of file.batches()) yield ticks.filter(({ time }) => time > from && time <= to);
  }
  return { ...file, batches };
}

/** The default model needs no joint fit, so members that allow none cost only the tests. */
function unlessUnfit(fitJointly: () => PortfolioReport): PortfolioReport | null {
  try {
    return fitJointly();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    noteToStderr(`No tests of the joint distribution: ${error.message}.`);
    return null;
  }
}
