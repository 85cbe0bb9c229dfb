import type { PortfolioBacktest } from "../../backtest/portfolio.js";
import { dateOf, formatPValue, portfolioTable } from "../../backtest/report/portfolio.js";
import { formatLevel } from "../../backtest/report/tables.js";
import { formatOne } from "../../backtest/report/text.js";
import type { Band } from "../../portfolio/risk.js";
import { formatTable } from "../../text-table.js";
import type { BookReport } from "./report.js";

type Format = (value: number | null) => string;

const percent =
  (digits: number): Format =>
  (value) =>
    value === null ? "-" : `${(100 * value).toFixed(digits)}%`;
const significant =
  (digits: number): Format =>
  (value) =>
    value?.toPrecision(digits) ?? "-";
const money: Format = (value) =>
  value?.toLocaleString("en-US", { minimumFractionDigits: 2, maximumFractionDigits: 2 }) ?? "-";

export function formatPortfolio(report: BookReport, backtest: PortfolioBacktest | null): string {
  const { model, contributions, market, observations, bar, from, asOf, riskModel, outlook = [] } = report;
  const loss = report.unit === "money" ? money : percent(3);
  const assets = new Set([...contributions.map(({ asset }) => asset), ...(market === null ? [] : [market])]);
  const horizons = outlook.map(({ horizon, status, risk }) => [
    horizon,
    status,
    loss(risk.at(-1)!.var),
    loss(risk.at(-1)!.es),
  ]);
  const top = formatLevel(report.risk.at(-1)!.level);
  const name = riskModel === "papers" ? model!.innovations : "model";
  return [
    `${assets.size} assets, ${observations} returns at ${bar}, ${dateOf(from)} to ${dateOf(asOf)}\n` +
      `${riskModel === "papers" ? fitLine(report) : membersLine(report)}\n`,
    `Loss over the next bar, with 95% bands (volatility ${loss(report.volatility)})\n${riskTable(report, loss)}`,
    ...(horizons.length > 0
      ? [`Outlook at ${top}\n${formatTable([["horizon", "status", "VaR", "ES"], ...horizons], 2)}`]
      : []),
    `Contributions at ${top}\n${contributionTable(report, loss)}`,
    ...(riskModel === "members" && model !== null ? [`For the tests: ${fitLine(report)}\n`] : []),
    ...fitTables(report),
    ...(backtest ? [formatOne(portfolioTable(backtest, name))] : []),
  ].join("\n");
}

function membersLine({ tailIndex }: BookReport): string {
  const indices = tailIndex
    ? `; tail index ${tailIndex.left.toFixed(1)} left, ${tailIndex.right.toFixed(1)} right`
    : "";
  return `The members' own filters${indices}`;
}

function fitLine({ model, logLikelihood }: BookReport): string {
  const { covariance, innovations, estimator } = model!;
  return `${covariance} covariance, ${innovations} innovations by ${estimator}; log-likelihood ${logLikelihood!.toFixed(2)}`;
}

function fitTables(report: BookReport): string[] {
  const estimates = Object.entries(report.parameters).map(([name, { estimate, standardError }]) => [
    name,
    significant(4)(estimate),
    significant(2)(standardError),
  ]);
  const tests = report.tests.map((test) => [
    test.name,
    test.pValue !== null && test.pValue < 0.05 ? test.meaning : "",
    test.statistic?.toFixed(2) ?? "-",
    formatPValue(test.pValue),
  ]);
  return [
    ...(estimates.length > 0 ? [formatTable([["parameter", "estimate", "std. error"], ...estimates])] : []),
    ...(tests.length > 0 ? [formatTable([["test", "finding", "statistic", "p-value"], ...tests], 2)] : []),
  ];
}

function riskTable({ risk, market, marketLevel, riskModel }: BookReport, loss: Format): string {
  const isPapers = riskModel === "papers";
  const distress = marketLevel === undefined ? market : `${market} at ${formatLevel(marketLevel)}`;
  const banded = (value: number | null, band: Band | null): string =>
    band === null ? loss(value) : `${loss(value)} ± ${loss((band.upper - band.lower) / 2)}`;
  const rows = risk.map((row) => [
    formatLevel(row.level),
    banded(row.var, row.varBand),
    banded(row.es, row.esBand),
    loss(row.historicalVar),
    ...(isPapers ? [loss(row.symmetricVar ?? null)] : []),
    market === null ? "" : banded(row.covar, row.covarBand),
    ...(isPapers && market !== null ? [loss(row.historicalCovar ?? null)] : []),
  ]);
  return formatTable([
    [
      "level",
      "VaR",
      "ES",
      "historical VaR",
      ...(isPapers ? ["symmetric"] : []),
      market === null ? "" : `CoVaR given ${distress}`,
      ...(isPapers && market !== null ? ["historical"] : []),
    ],
    ...rows,
  ]);
}

function contributionTable({ contributions, unit }: BookReport, loss: Format): string {
  const rows = contributions
    .toSorted((first, second) => second.var! - first.var!)
    .map((row) => [
      row.asset,
      (unit === "money" ? money : percent(2))(row.weight),
      loss(row.var),
      loss(row.es),
      percent(1)(row.share),
    ]);
  return formatTable([
    ["asset", unit === "money" ? "position" : "weight", "VaR", "ES", "share of VaR"],
    ...rows,
  ]);
}
