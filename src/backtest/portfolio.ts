import type { RiskEvent } from "../engine/events/events.js";
import type { Outcome } from "../engine/partition.js";
import type { PortfolioEvent } from "../engine/portfolio/events.js";
import type { PortfolioPlan } from "../engine/portfolio/plan.js";
import { chiSquaredSurvival, normalQuantile } from "../numerics/test-distributions.js";
import { FEWEST_SCORED } from "./forecast-record.js";
import { coverageRatio, independenceRatio, sum } from "./statistics/coverage.js";
import type { LevelForecasts } from "./statistics/forecasts.js";
import { dieboldMariano, quantileLosses } from "./statistics/losses.js";
import { walkGarch } from "./statistics/rivals.js";

export interface BreachCount {
  readonly observations: number;
  readonly breaches: number;
  readonly breachRate: number;
  /** Kupiec's test of the rate, and Christoffersen's of clustering, by their chi-squared limits. */
  readonly coveragePValue: number;
  readonly independencePValue: number | null;
}

/** Against GARCH(1,1) with Student t shocks, fitted to the portfolio's own return and walked forward. */
export interface RivalComparison extends BreachCount {
  /** Our quantile loss over the rival's: below 1 is better. */
  readonly lossRatio: number;
  /** Diebold and Mariano's test of equal loss, two-sided. */
  readonly lossPValue: number | null;
}

export interface LevelBacktest extends BreachCount {
  readonly level: number;
  /** The mean loss over the mean ES, on the bars that breached. Near 1 if ES is right. */
  readonly shortfallRatio: number | null;
  /** The normal quantile of the same mean and volatility. */
  readonly normal: BreachCount;
  /** The filtered historical quantile, where it existed. */
  readonly historical: BreachCount | null;
  /** Null if too few bars come before the first scored one to fit the rival. */
  readonly rival: RivalComparison | null;
  /** Losses beyond the CoVaR, among the bars on which the market breached its own VaR. Null if there are none. */
  readonly covar: BreachCount | null;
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
  /** Its place among all the gains. */
  readonly place: number;
}

/** Follows a portfolio through a replay, to score each fitted forecast on the bar after it. */
export class PortfolioRecord {
  latest: PortfolioEvent | null = null;
  /** The end of the first bar. */
  from: string | null = null;
  readonly gains: number[] = [];
  private readonly scored: ScoredBar[] = [];
  private readonly refits: { accepted: number; refused: number } = { accepted: 0, refused: 0 };
  /** The levels at which the market breached its own VaR, by the end of the portfolio's bar. */
  private readonly distress: Map<number, number[]> = new Map();
  private marketRisk: Extract<RiskEvent, { type: "forecast" }>["risk"] = [];

  constructor(private readonly plan: PortfolioPlan) {}

  add({ publications, refits }: Outcome): void {
    const { id, definition, choice, members } = this.plan;
    for (const { event } of publications) {
      if (event.type === "portfolio" && event.portfolio === id) this.addOwn(event);
      else if (event.type === "forecast" && event.asset === definition.market) this.addMarket(event);
    }
    // The default model's fits are its members'.
    for (const { name, outcome } of refits)
      if (choice === null ? members.includes(name) : name === id)
        this.refits[outcome === "accepted" ? "accepted" : "refused"]++;
  }

  /** Null if no forecast could be scored. */
  backtest(): PortfolioBacktest | null {
    const { scored, gains, refits, distress } = this;
    if (scored.length === 0) return null;
    const { levels, refit, definition } = this.plan;
    const walk = {
      returns: gains,
      scored: scored.map(({ place }) => place),
      levels,
      window: refit.window,
      every: refit.every,
    };
    const hasRival = gains.slice(0, scored[0]!.place).filter((gain) => gain !== 0).length >= FEWEST_SCORED;
    const rival = hasRival ? walkGarch(walk) : null;
    return {
      from: scored[0]!.asOf,
      to: scored.at(-1)!.asOf,
      observations: scored.length,
      refits,
      levels: levels.map((level, index) => ({
        ...testLevel(scored, level, index),
        rival: rival && compare(scored, index, rival.levels[index]!),
        covar: testCovar(
          scored.filter(({ asOf }) =>
            distress.get(Date.parse(asOf))?.includes(definition.marketLevel ?? level),
          ),
          level,
          index,
        ),
      })),
    };
  }

  private addOwn(event: PortfolioEvent): void {
    const { latest, gains } = this;
    this.from ??= event.asOf;
    this.latest = event;
    if (event.return === null) return;
    if (
      latest !== null &&
      latest.paramsVersion > 0 &&
      latest.status !== "warming" &&
      latest.excluded.length === 0
    ) {
      const forecast = { risk: latest.risk, mean: latest.mean, volatility: latest.volatility };
      this.scored.push({ forecast, asOf: event.asOf!, loss: -event.return, place: gains.length });
    }
    gains.push(event.return);
  }

  private addMarket({ asset, asOf, risk, return: change }: Extract<RiskEvent, { type: "forecast" }>): void {
    const breached = this.marketRisk.filter(({ long }) => change !== null && -change > long.var);
    if (breached.length > 0)
      this.distress.set(
        this.plan.clock.endOf(asset, Date.parse(asOf)),
        breached.map(({ level }) => level),
      );
    this.marketRisk = risk;
  }
}

function compare(scored: readonly ScoredBar[], index: number, rival: LevelForecasts): RivalComparison {
  const gains = scored.map(({ loss }) => -loss);
  const valueAtRisk = scored.map(({ forecast }) => forecast.risk[index]!.var);
  const ours = quantileLosses(gains, { ...rival, long: { ...rival.long, valueAtRisk } }, "long");
  const theirs = quantileLosses(gains, rival, "long");
  return {
    ...countBreaches(
      scored.map(({ loss }, bar) => loss > rival.long.valueAtRisk[bar]!),
      rival.level,
    ),
    lossRatio: sum(ours) / sum(theirs),
    lossPValue: dieboldMariano(ours, theirs).pValue,
  };
}

function testCovar(distressed: readonly ScoredBar[], level: number, index: number): BreachCount | null {
  const breaches = distressed.flatMap(({ forecast, loss }) => {
    const { covar } = forecast.risk[index]!;
    return covar === null ? [] : [loss > covar];
  });
  return breaches.length === 0 ? null : countBreaches(breaches, level);
}

function testLevel(
  scored: readonly ScoredBar[],
  level: number,
  index: number,
): Omit<LevelBacktest, "rival" | "covar"> {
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
