import { concernsPortfolio } from "../engine/events/events.js";
import type { Outcome } from "../engine/partition.js";
import { planOf } from "../engine/portfolio/plan.js";
import { replay } from "../engine/replay.js";
import { type AssetSettings, settingsLookup } from "../engine/settings/asset-settings.js";
import type { EngineSettings } from "../engine/settings/engine-settings.js";
import type { TaskRunner } from "../engine/tasks.js";
import type { Tick } from "../market/tick.js";
import { type AlertResult, AlertTally } from "./alerts.js";
import { FEWEST_SCORED, ForecastRecord } from "./forecast-record.js";
import { type Breach, barBreaches, evaluateOutlook, type OutlookResult } from "./outlook.js";
import { type PortfolioBacktest, PortfolioRecord } from "./portfolio.js";
import { type Evaluation, evaluate } from "./statistics/evaluate.js";
import type { Forecasts } from "./statistics/forecasts.js";
import { walkEwma, walkGarch } from "./statistics/rivals.js";

export interface BacktestResult extends Evaluation {
  readonly asset: string;
  readonly bar: string;
  readonly model: string;
  /** `warming` if too few forecasts came from a fitted model, so that warming forecasts are scored too. */
  readonly status: "live" | "warming";
  /** For a model of values, `long` is the lower tail and `short` the upper. */
  readonly target: "return" | "value";
  /** Set for a rate or spread, whose changes and losses are in its own units. */
  readonly unit?: "level";
  /** The ends of the first and last scored bars. */
  readonly from: string;
  readonly to: string;
  readonly observations: number;
  /** How often the model broke down. The bars until it recovered had no forecast to score. */
  readonly breakdowns: number;
  /** Those of the next bar, at the highest level. */
  readonly breaches: readonly Breach[];
  readonly outlook: readonly OutlookResult[];
  /** What the configured rules would have fired, warm-up included. */
  readonly alerts: AlertResult;
}

export interface BacktestReport {
  readonly assets: readonly BacktestResult[];
  /** Assets with too few forecasts to test. */
  readonly untested: readonly { readonly asset: string; readonly observations: number }[];
  /** Those of the settings. `backtest` is null for one that had no fitted forecast to score. */
  readonly portfolios: readonly { readonly portfolio: string; readonly backtest: PortfolioBacktest | null }[];
}

export interface BacktestObserver {
  replayed?(outcome: Outcome): void;
  /** With the bars behind the result, and each rival's forecasts for them. */
  tested?(result: BacktestResult, record: ForecastRecord, rivals: ReadonlyMap<string, Forecasts>): void;
}

/** Walks the live engine forward over ticks, oldest first, and tests each asset's VaR and ES. */
export async function backtest(
  batches: AsyncIterable<readonly Tick[]> | Iterable<readonly Tick[]>,
  settings: EngineSettings,
  runner: TaskRunner,
  observer: BacktestObserver = {},
): Promise<BacktestReport> {
  const settingsOf = settingsLookup(settings);
  const records = new Map<string, ForecastRecord>();
  const books = Object.entries(settings.portfolios).map(
    ([id, definition]) => [id, new PortfolioRecord(planOf(id, definition, settings, settingsOf))] as const,
  );
  const tallies = new Map<string, AlertTally>();
  for await (const outcome of replay(batches, oneBarOnly(settings), runner, { score: true })) {
    for (const publication of outcome.publications) {
      const { event } = publication;
      if (event.type === "portfolio" || concernsPortfolio(event)) continue;
      if (!tallies.has(event.asset)) tallies.set(event.asset, new AlertTally());
      tallies.get(event.asset)!.add(event);
      if (event.type !== "forecast" && event.type !== "status") continue;
      if (!records.has(event.asset)) {
        records.set(
          event.asset,
          new ForecastRecord(settingsOf(event.asset).levels.map(({ level }) => level)),
        );
      }
      records.get(event.asset)!.add(publication);
    }
    for (const [, book] of books) book.add(outcome);
    observer.replayed?.(outcome);
  }

  const assets: BacktestResult[] = [];
  const untested: { asset: string; observations: number }[] = [];
  for (const [asset, record] of records) {
    const observations = record.scored.times.length;
    if (observations < FEWEST_SCORED) {
      untested.push({ asset, observations });
      continue;
    }
    const rivals = walkRivals(record, settingsOf(asset));
    const result = {
      ...describe(asset, record, settingsOf(asset)),
      ...evaluate(record.scored, rivals),
      alerts: tallies.get(asset)!.result(),
    };
    observer.tested?.(result, record, rivals);
    assets.push(result);
  }
  return {
    assets,
    untested,
    portfolios: books.map(([portfolio, book]) => ({ portfolio, backtest: book.backtest() })),
  };
}

/** Horizons are costly, and change no one-bar forecast. */
function oneBarOnly(settings: EngineSettings): EngineSettings {
  const assets = settings.assets.map((override) => ({ ...override, horizons: [] }));
  return { ...settings, assets, horizons: [] };
}

/** They need returns, and some of them to be fitted to before the first scored bar. */
function walkRivals(record: ForecastRecord, settings: AssetSettings): Map<string, Forecasts> {
  if (settings.observesValues || record.scored !== record.live || record.live.places[0]! < FEWEST_SCORED)
    return new Map();
  const { window, every } = settings.refit;
  const levels = settings.levels.map(({ level }) => level);
  const walk = { returns: record.history, scored: record.live.places, levels, window, every };
  return new Map([
    ["GARCH-t", walkGarch(walk)],
    ["EWMA", walkEwma(walk)],
  ]);
}

function describe(
  asset: string,
  record: ForecastRecord,
  settings: AssetSettings,
): Omit<BacktestResult, keyof Evaluation | "alerts"> {
  const { times } = record.scored;
  return {
    asset,
    bar: settings.barLabel,
    model: settings.selectsModel ? "auto" : settings.model.name,
    status: record.scored === record.live ? "live" : "warming",
    target: settings.observesValues ? "value" : "return",
    ...(settings.changes === "absolute" && { unit: "level" }),
    from: new Date(times[0]!).toISOString(),
    to: new Date(times.at(-1)!).toISOString(),
    observations: times.length,
    breakdowns: record.breakdowns,
    breaches: barBreaches(record.scored),
    outlook: evaluateOutlook(record.outlookScores),
  };
}
