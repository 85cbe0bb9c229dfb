// What an asset tells the portfolios that hold it.
import type { BarChange } from "../../market/returns.js";
import { quantilesFromLosses } from "../../portfolio/members/law.js";
import { ANCHORS, spreadOf } from "../../portfolio/members/member.js";
import type { LevelRisk } from "../events/event-parts.js";
import type { ForecastEvent } from "../events/events.js";
import { figuresOf } from "../forecaster/figures.js";
import { Forecaster } from "../forecaster/forecaster.js";
import { historyOf } from "../forecaster/history.js";
import { restoreForecaster } from "../forecaster/warming.js";
import type { ClosedBar } from "../operators/work.js";
import type { HorizonFigures } from "../outlook/figures.js";
import { moveOf } from "../portfolio/book/valuation.js";
import type { MemberBar } from "../portfolio/commands.js";
import {
  type MemberForecast,
  type MemberHistory,
  type PastBar,
  packBars,
} from "../portfolio/member-reports.js";
import { suspicionOf } from "./announce.js";
import type { Asset } from "./asset.js";
import { endsOfRows } from "./row-ends.js";

/** Rows before those that are sent, over which the filter forgets its start. */
const BURN_IN = 500;

/** For a bar that has been through its step, which gave `published`. */
export function memberBars(
  { asset, bar, portfolios }: ClosedBar,
  change: BarChange,
  published: ForecastEvent | null,
): MemberBar[] {
  const { end, price } = bar;
  const outlook = published?.outlook?.map((entry) => ({ ...entry, until: Date.parse(entry.until) })) ?? [];
  const forecast = published === null ? undefined : forecastOf(asset, price, published.risk, outlook);
  const report = {
    asset: asset.name,
    end,
    bar: asset.settings.bar,
    price,
    return: change.return,
    gap: change.gap?.return,
    forecast,
  };
  return portfolios.map((portfolio) => ({ op: "member-bar", portfolio, ...report }));
}

/** The window's last rows, each with the spread that today's parameters would have forecast for it. */
export function memberHistory(asset: Asset, rows: number): MemberHistory | null {
  const { settings, model, returns, published } = asset;
  const { window, forecaster, parameters } = model;
  const last = returns.state.previous;
  if (last === null) return null;
  const history = historyOf(window, Math.max(window.first, window.total - rows - BURN_IN), window.total);
  const { observations, minutes } = history;
  const ends = endsOfRows(minutes, last.end, settings.calendar, returns.state.longPauses);
  const afresh = parameters
    ? Forecaster.calibrated(parameters)
    : forecaster && restoreForecaster(null, settings.model, forecaster.saveState());
  const spreads = new Float64Array(observations.length);
  afresh?.learnAll(history, (row) => {
    afresh.setTimeOfWeek(minutes[row]!);
    if (row >= observations.length - rows)
      spreads[row] = spreadOf(movesOf(asset, afresh, observations[row - 1]!));
  });
  const bars: PastBar[] = [];
  for (let row = Math.max(0, observations.length - rows); row < observations.length; row++) {
    const change = settings.observesValues
      ? Math.log(observations[row]! / observations[row - 1]!)
      : observations[row]!;
    if (Number.isFinite(ends[row]! + change))
      bars.push({ end: ends[row]!, change, spread: isUsable(spreads[row]!) ? spreads[row]! : 0 });
  }
  const risk =
    forecaster && published.status === null ? figuresOf(forecaster, settings.levels)?.risk : undefined;
  const [until, status] = [asset.outlook.nextBarEnd(last.end), parameters ? "live" : "warming"] as const;
  const forecast =
    risk && forecastOf(asset, last.price, risk, asset.outlook.figures({ until, status, risk }));
  return { bar: settings.bar, end: last.end, price: last.price, forecast, rows: packBars(bars) };
}

function forecastOf(
  asset: Asset,
  price: number,
  nextBar: readonly LevelRisk[],
  outlook: readonly Omit<HorizonFigures, "hasNight">[],
): MemberForecast | undefined {
  const forecaster = asset.model.forecaster!;
  const quantiles = movesOf(asset, forecaster, price).map(short);
  if (!isUsable(spreadOf(quantiles)) || !quantiles.every(Number.isFinite)) return undefined;
  const { parameters } = asset.model;
  const split = asset.jumps.list.findLast(({ isLateSplit }) => isLateSplit);
  return {
    quantiles,
    heaviness: [short(forecaster.heaviness("left")), short(forecaster.heaviness("right"))],
    normalHeaviness: [short(forecaster.normalHeaviness("left")), short(forecaster.normalHeaviness("right"))],
    version: parameters?.version ?? 0,
    observations: parameters?.observations ?? 0,
    ...(suspicionOf(asset) && { isSuspect: true }),
    ...(split && { lateSplit: { end: split.end, ratio: Math.exp(split.move - split.unadjusted) } }),
    outlook: outlook.map(({ horizon, until, status, risk }) => {
      const [top, ofBar] = [risk.at(-1)!, nextBar.at(-1)!];
      const isNextBar = top.long.var === ofBar.long.var && top.short.var === ofBar.short.var;
      const moves = isNextBar
        ? undefined
        : quantilesFromLosses(top.level, top.long, top.short).map((change) =>
            short(moveOf(asset.settings.changes, change)),
          );
      return { horizon, until, isLive: status === "live", quantiles: moves };
    }),
  };
}

function movesOf({ settings }: Asset, forecaster: Forecaster, price: number): number[] {
  return ANCHORS.map((probability) => {
    const quantile = forecaster.quantile(probability);
    return settings.observesValues ? quantile / price - 1 : moveOf(settings.changes, quantile);
  });
}

/** Within single precision, in which a portfolio keeps it. */
function isUsable(spread: number): boolean {
  return spread > 1e-30 && spread < 1e30;
}

/** Nine digits halve the size of a report in JSON. */
function short(value: number): number {
  return Number(value.toPrecision(9));
}
