import type { Outcome } from "../engine/partition.js";
import type { MemberBar } from "../engine/portfolio/commands.js";
import type { PortfolioEvent } from "../engine/portfolio/events.js";
import type { PortfolioPlan } from "../engine/portfolio/plan.js";
import { PortfolioStage } from "../engine/portfolio/stage.js";
import type { PortfolioTaskRunner } from "../engine/portfolio/tasks.js";
import { waitingForFits } from "../engine/replay.js";
import type { EngineSettings } from "../engine/settings/engine-settings.js";
import { chiSquaredSurvival, normalQuantile } from "../numerics/test-distributions.js";
import { coverageRatio, independenceRatio } from "./statistics/coverage.js";

const BARS_PER_BATCH = 2000;

export interface BreachCount {
  readonly observations: number;
  readonly breaches: number;
  readonly breachRate: number;
  /** Kupiec's test of the rate, and Christoffersen's of clustering, by their chi-squared limits. */
  readonly coveragePValue: number;
  readonly independencePValue: number | null;
}

export interface LevelBacktest extends BreachCount {
  readonly level: number;
  /** The mean loss over the mean ES, on the bars that breached. Near 1 if ES is right. */
  readonly shortfallRatio: number | null;
  /** The normal quantile of the same mean and volatility. */
  readonly normal: BreachCount;
  /** The filtered historical quantile, where it existed. */
  readonly historical: BreachCount | null;
}

export interface PortfolioBacktest {
  readonly from: string;
  readonly to: string;
  readonly observations: number;
  readonly refits: { readonly accepted: number; readonly refused: number };
  readonly levels: readonly LevelBacktest[];
}

interface ScoredBar {
  readonly forecast: Pick<PortfolioEvent, "risk" | "mean" | "volatility">;
  readonly asOf: string;
  readonly loss: number;
}

/** Walks the live stage forward over `bars`, scoring each live forecast on the next bar. Null if there is none. */
export async function backtestPortfolio(
  bars: readonly MemberBar[],
  plan: PortfolioPlan,
  settings: EngineSettings,
  runner: PortfolioTaskRunner,
  onProgress: (share: number) => void,
): Promise<PortfolioBacktest | null> {
  const stage = new PortfolioStage({
    portfolios: new Map([[plan.id, plan.definition]]),
    settings: waitingForFits(settings),
    runner,
    origin: { state: new Map(), now: 0 },
  });
  const scored: ScoredBar[] = [];
  const refits = { accepted: 0, refused: 0 };
  let forecast: ScoredBar["forecast"] | null = null;
  for (let from = 0; from < bars.length; from += BARS_PER_BATCH) {
    const outcome: Outcome = { publications: [], rejections: [], refits: [], forwarded: [], ticks: 0 };
    const to = from + BARS_PER_BATCH;
    await stage.process(bars.slice(from, to), { inputs: [], last: to >= bars.length }, outcome);
    for (const { event } of outcome.publications) {
      if (event.type !== "portfolio") continue;
      if (forecast !== null && event.return !== null)
        scored.push({ forecast, asOf: event.asOf!, loss: -event.return });
      forecast =
        event.status === "live" ? { risk: event.risk, mean: event.mean, volatility: event.volatility } : null;
    }
    for (const refit of outcome.refits) refits[refit.outcome === "accepted" ? "accepted" : "refused"]++;
    onProgress(Math.min(1, to / bars.length));
  }
  if (scored.length === 0) return null;
  const levels = plan.levels.map((level, index) => testLevel(scored, level, index));
  return { from: scored[0]!.asOf, to: scored.at(-1)!.asOf, observations: scored.length, refits, levels };
}

function testLevel(scored: readonly ScoredBar[], level: number, index: number): LevelBacktest {
  const rows = scored.map(({ forecast, loss }) => ({
    ...forecast.risk[index]!,
    loss,
    normalVar: forecast.volatility! * normalQuantile(level) - forecast.mean!,
  }));
  const breached = rows.filter((row) => row.loss > row.var);
  const total = (key: "loss" | "es"): number => breached.reduce((sum, row) => sum + row[key]!, 0);
  const historical = rows.flatMap(({ loss, historicalVar }) =>
    historicalVar === null ? [] : [loss > historicalVar],
  );
  return {
    level,
    ...countBreaches(
      rows.map((row) => row.loss > row.var),
      level,
    ),
    shortfallRatio: breached.length === 0 ? null : total("loss") / total("es"),
    normal: countBreaches(
      rows.map(({ loss, normalVar }) => loss > normalVar),
      level,
    ),
    historical: historical.length === 0 ? null : countBreaches(historical, level),
  };
}

function countBreaches(isBreached: readonly boolean[], level: number): BreachCount {
  const at = isBreached.flatMap((breached, bar) => (breached ? [bar] : []));
  const tails = [{ observations: isBreached.length, probability: 1 - level, at, depths: [] }];
  const independence = at.length === 0 ? Number.NaN : independenceRatio(tails);
  return {
    observations: isBreached.length,
    breaches: at.length,
    breachRate: at.length / isBreached.length,
    coveragePValue: chiSquaredSurvival(coverageRatio(tails), 1),
    independencePValue: Number.isNaN(independence) ? null : chiSquaredSurvival(independence, 1),
  };
}
