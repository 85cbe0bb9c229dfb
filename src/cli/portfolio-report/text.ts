import type { BreachCount, PortfolioBacktest } from "../../backtest/portfolio.js";
import { formatLevel } from "../../backtest/report/tables.js";
import type { PortfolioReport } from "../../engine/portfolio/report.js";
import type { Band } from "../../portfolio/risk.js";
import { formatTable } from "../../text-table.js";

type Format = (value: number | null) => string;

const percent =
  (digits: number): Format =>
  (value) =>
    value === null ? "-" : `${(100 * value).toFixed(digits)}%`;
const significant =
  (digits: number): Format =>
  (value) =>
    value?.toPrecision(digits) ?? "-";
const pValue: Format = (value) => (value !== null && value < 0.001 ? "<0.001" : (value?.toFixed(3) ?? "-"));
const money: Format = (value) =>
  value?.toLocaleString("en-US", { minimumFractionDigits: 2, maximumFractionDigits: 2 }) ?? "-";

export function formatPortfolio(report: PortfolioReport, backtest: PortfolioBacktest | null): string {
  const { model, members, observations, bar, from, asOf } = report;
  const loss = report.unit === "money" ? money : percent(3);
  const estimates = Object.entries(report.parameters).map(([name, { estimate, standardError }]) => [
    name,
    significant(4)(estimate),
    significant(2)(standardError),
  ]);
  const tests = report.tests.map((test) => [
    test.name,
    test.pValue !== null && test.pValue < 0.05 ? test.meaning : "",
    test.statistic?.toFixed(2) ?? "-",
    pValue(test.pValue),
  ]);
  return [
    `${members.length} assets, ${observations} returns at ${bar}, ${dateOf(from)} to ${dateOf(asOf)}\n` +
      `${model.covariance} covariance, ${model.innovations} innovations by ${model.estimator}; ` +
      `log-likelihood ${report.logLikelihood.toFixed(2)}\n`,
    `Loss over the next bar, with 95% bands (volatility ${loss(report.volatility)})\n${riskTable(report, loss)}`,
    `Contributions at ${formatLevel(report.risk.at(-1)!.level)}\n${contributionTable(report, loss)}`,
    ...(estimates.length > 0 ? [formatTable([["parameter", "estimate", "std. error"], ...estimates])] : []),
    formatTable([["test", "finding", "statistic", "p-value"], ...tests], 2),
    ...(backtest ? [formatBacktest(backtest, model.innovations)] : []),
  ].join("\n");
}

function riskTable({ risk, market }: PortfolioReport, loss: Format): string {
  const banded = (value: number | null, band: Band | null): string =>
    band === null ? loss(value) : `${loss(value)} ± ${loss((band.upper - band.lower) / 2)}`;
  const rows = risk.map((row) => [
    formatLevel(row.level),
    banded(row.var, row.varBand),
    banded(row.es, row.esBand),
    loss(row.historicalVar),
    market === null ? "" : banded(row.covar, row.covarBand),
  ]);
  return formatTable([
    ["level", "VaR", "ES", "historical VaR", market === null ? "" : `CoVaR given ${market}`],
    ...rows,
  ]);
}

function contributionTable({ contributions, unit }: PortfolioReport, loss: Format): string {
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

function formatBacktest(
  { from, to, observations, refits, levels }: PortfolioBacktest,
  innovations: string,
): string {
  const row = (level: number, name: string, count: BreachCount): string[] => [
    formatLevel(level),
    name,
    `${count.breaches} of ${count.observations}`,
    percent(2)(count.breachRate),
    pValue(count.coveragePValue),
    pValue(count.independencePValue),
  ];
  const rows = levels.flatMap((result) => [
    [...row(result.level, innovations, result), significant(3)(result.shortfallRatio)],
    ...(innovations === "normal" ? [] : [row(result.level, "normal", result.normal)]),
    ...(result.historical ? [row(result.level, "historical", result.historical)] : []),
  ]);
  const header = ["level", "quantile", "breaches", "rate", "p (rate)", "p (clustering)", "loss / ES"];
  const fits = `${refits.accepted} fits${refits.refused > 0 ? `, and ${refits.refused} refused` : ""}`;
  return `Walking forward: ${observations} bars, ${dateOf(from)} to ${dateOf(to)}, ${fits}\n${formatTable([header, ...rows], 2)}`;
}

function dateOf(instant: string): string {
  return instant.replace("T00:00:00.000Z", "").replace(".000Z", "Z");
}
