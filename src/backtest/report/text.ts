import { formatTable } from "../../text-table.js";
import type { BacktestReport, BacktestResult } from "../assets.js";
import { alertTables } from "./alert-tables.js";
import { outlookTables } from "./outlook-tables.js";
import { portfolioTable } from "./portfolio.js";
import { cautions, headline, type ReportTable, summaryTable, tablesOf } from "./tables.js";
import { verdictOf } from "./verdict.js";

/** Several assets end with a summary, which is the part that stays on the screen. */
export function formatReport({ assets, portfolios }: BacktestReport): string {
  const books = portfolios.map(({ portfolio, backtest }) =>
    backtest === null
      ? `Portfolio ${portfolio}: no fitted forecast to score\n`
      : `Portfolio ${portfolio}\n${formatOne(portfolioTable(backtest, "model"))}`,
  );
  const summary = assets.length > 1 ? [formatOne(summaryTable(assets))] : [];
  return [...assets.map(formatAsset), ...summary, ...books].join("\n\n");
}

function formatAsset(result: BacktestResult): string {
  const verdict = verdictOf(result).map(({ text }) => text);
  const heading = [`${result.asset}: ${headline(result)}`, ...cautions(result), "", ...verdict, ""].join(
    "\n",
  );
  return [
    heading,
    ...[...tablesOf(result), ...outlookTables(result), ...alertTables(result)].map(formatOne),
  ].join("\n");
}

export function formatOne({ title, header, labels, rows, footnote }: ReportTable): string {
  const texts = rows.map((row) => row.map(({ text }) => text));
  return `${title}\n${formatTable([header, ...texts], labels)}${footnote}\n`;
}
