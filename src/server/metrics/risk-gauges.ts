import type { ForecastEvent } from "../../engine/events/events.js";
import type { OutlookRisk } from "../../engine/outlook/events.js";
import type { PortfolioEvent } from "../../engine/portfolio/events.js";
import { matchesPattern } from "../../engine/settings/asset-pattern.js";
import type { ServerSettings } from "../settings.js";
import type { Entry, EventHistory } from "../view/event-history.js";
import type { Staleness } from "../view/staleness.js";
import type { View } from "../view/view.js";
import type { Metrics, Sample } from "./metrics.js";

/** A missing value produces no Prometheus series. */
type Reading = readonly [labels: Sample[0], value: number | null];

interface RiskGauge<Event> {
  readonly name: string;
  readonly help: string;
  readonly labels: readonly string[];
  read(event: Event): Reading[];
}

const POSITIONS = ["long", "short"] as const;
const LIGHTS = ["green", "amber", "red"];

const lossReadings =
  (name: "var" | "es") =>
  ({ risk }: Pick<ForecastEvent, "risk">): Reading[] =>
    risk.flatMap((row) => POSITIONS.map((side): Reading => [{ side, level: row.level }, row[side][name]]));

const lossGauge = (name: "var" | "es", title: string): RiskGauge<ForecastEvent> => ({
  name,
  help: `${title} of the next bar, as a loss in log return, or in a level's own units`,
  labels: ["side", "level"],
  read: lossReadings(name),
});

const outlookGauge = (
  name: string,
  help: string,
  labels: readonly string[],
  read: (outlook: OutlookRisk) => Reading[],
): RiskGauge<ForecastEvent> => ({
  name: `outlook_${name}`,
  help,
  labels: ["horizon", ...labels],
  read: ({ outlook = [] }) =>
    outlook.flatMap((each) =>
      read(each).map(([more, value]): Reading => [{ horizon: each.horizon, ...more }, value]),
    ),
});

const ASSET_GAUGES: readonly RiskGauge<ForecastEvent>[] = [
  lossGauge("var", "Value at risk"),
  lossGauge("es", "Expected shortfall"),
  outlookGauge("var", "Value at risk over the horizon, as a loss", ["side", "level"], lossReadings("var")),
  outlookGauge("es", "Expected shortfall over the horizon, as a loss", ["side", "level"], lossReadings("es")),
  outlookGauge("live", "1 if the horizon is live, and 0 while it is warming", [], ({ status }) => [
    [{}, status === "live" ? 1 : 0],
  ]),
  outlookGauge(
    "breaches",
    "Breaches of the highest level's VaR in the last 250 periods",
    ["side"],
    ({ breaches }) => POSITIONS.map((side) => [{ side }, breaches?.[side] ?? 0]),
  ),
  outlookGauge("breach_periods", "Periods scored, 250 at most", [], ({ breaches }) => [
    [{}, breaches?.bars ?? 0],
  ]),
  {
    name: "tail_index",
    help: "The tail index; smaller is heavier",
    labels: ["side"],
    read: ({ tailIndex }) => Object.entries(tailIndex).map(([side, index]) => [{ side }, index]),
  },
  {
    name: "breaches",
    help: "Breaches of the highest level's VaR in the rolling window",
    labels: ["side"],
    read: ({ breaches }) => POSITIONS.map((side) => [{ side }, breaches[side]]),
  },
  {
    name: "breach_bars",
    help: "Forecasts scored in the rolling window",
    labels: [],
    read: ({ breaches }) => [[{}, breaches.bars]],
  },
  {
    name: "breach_light",
    help: "The Basel traffic light: 0 green, 1 amber, 2 red",
    labels: [],
    read: ({ breaches }) => [[{}, LIGHTS.indexOf(breaches.light)]],
  },
  {
    name: "suspect",
    help: "1 while the figures rest on a doubtful price",
    labels: [],
    read: ({ suspect }) => [[{}, suspect === undefined ? 0 : 1]],
  },
  {
    name: "forecast_timestamp_seconds",
    help: "The end of the last closed bar, in event time",
    labels: [],
    read: ({ asOf }) => [[{}, Date.parse(asOf) / 1000]],
  },
];

const portfolioGauge = (measure: "var" | "es" | "covar", title: string): RiskGauge<PortfolioEvent> => ({
  name: `portfolio_${measure}`,
  help: `${title} of the next bar, in the portfolio's unit`,
  labels: ["level"],
  // A portfolio with positions left out gets no gauge, because the partial figure would pass for its whole
  // risk.
  read: ({ risk, status }) =>
    status === "partial" ? [] : risk.map((row) => [{ level: row.level }, row[measure]]),
});

const PORTFOLIO_GAUGES: readonly RiskGauge<PortfolioEvent>[] = [
  portfolioGauge("var", "Value at risk"),
  portfolioGauge("es", "Expected shortfall"),
  portfolioGauge("covar", "CoVaR"),
  {
    name: "portfolio_suspect",
    help: "1 when a member's figures rest on a doubtful price",
    labels: [],
    read: ({ suspect }) => [[{}, suspect === undefined ? 0 : 1]],
  },
  {
    name: "portfolio_missing_members",
    help: "Members without a bar in the latest event",
    labels: [],
    read: ({ missing }) => [[{}, missing.length]],
  },
];

/** Gauges by asset and by portfolio, for a bounded number of each: the first that were seen. */
export function addRiskGauges(
  metrics: Metrics,
  view: View,
  { assets, limit }: ServerSettings["gauges"],
  staleness: () => Staleness,
): void {
  const chosenAssets = (): EventHistory[] =>
    firstOf(view.assets.values(), limit, ({ name }) =>
      assets.some((pattern) => matchesPattern(pattern, name)),
    );
  addGauges(metrics, "asset", ASSET_GAUGES, chosenAssets);
  const chosenPortfolios = (): EventHistory[] => firstOf(view.portfolios.values(), limit, () => true);
  addGauges(metrics, "portfolio", PORTFOLIO_GAUGES, chosenPortfolios);
  const addStale = (name: string, owner: string, chosen: () => EventHistory[]): void =>
    metrics.gauge(name, "1 when the figures are overdue while the market is open", [owner], () => {
      const now = staleness();
      return chosen().map((history) => [{ [owner]: history.name }, Number(now.isStale(history))]);
    });
  addStale("stale", "asset", chosenAssets);
  addStale("portfolio_stale", "portfolio", chosenPortfolios);
  metrics.gauge("assets_without_gauges", "Assets left out of the gauges by server.gauges", [], () => [
    [{}, view.assets.size - chosenAssets().length],
  ]);
}

function addGauges<Event>(
  metrics: Metrics,
  owner: "asset" | "portfolio",
  gauges: readonly RiskGauge<Event>[],
  chosen: () => readonly EventHistory[],
): void {
  const parsed = new WeakMap<Entry, Event>();
  for (const { name, help, labels, read } of gauges) {
    metrics.gauge(name, help, [owner, ...labels], function* () {
      for (const { latest } of chosen()) {
        if (!latest || latest.type === "status") continue;
        if (!parsed.has(latest)) parsed.set(latest, JSON.parse(latest.json));
        for (const [more, value] of read(parsed.get(latest)!)) {
          if (value !== null) yield [{ [owner]: latest.name, ...more }, value];
        }
      }
    });
  }
}

function firstOf(
  histories: Iterable<EventHistory>,
  limit: number,
  isWanted: (history: EventHistory) => boolean,
): EventHistory[] {
  const first: EventHistory[] = [];
  for (const history of histories) {
    if (first.length >= limit) break;
    if (isWanted(history)) first.push(history);
  }
  return first;
}
