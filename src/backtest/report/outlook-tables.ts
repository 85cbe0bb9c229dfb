import type { BacktestResult } from "../assets.js";
import type { Breach } from "../outlook.js";
import { POSITIONS } from "../statistics/forecasts.js";
import {
  formatLevel,
  formatShare,
  plain,
  pValueCell,
  type ReportTable,
  shortTime,
  sideName,
} from "./tables.js";

/** Of each horizon. A year of minute bars has thousands. */
const MOST_LISTED = 15;

/** The outlook's scores, if it has any, and the breaches by date. */
export function outlookTables(result: BacktestResult): ReportTable[] {
  return [scoreTable(result), datesTable(result)].filter(({ rows }) => rows.length > 0);
}

function scoreTable({ outlook }: BacktestResult): ReportTable {
  const rows = outlook.flatMap(({ horizon, periods, levels }) =>
    levels.flatMap((row) =>
      POSITIONS.map((side) => {
        const { breaches, breachRate, quantileLoss } = row[side];
        const counts = [
          String(periods),
          String(breaches),
          row.expectedBreaches.toFixed(1),
          formatShare(breachRate),
        ];
        const cells = plain([
          horizon,
          formatLevel(row.level),
          side,
          ...counts,
          quantileLoss.toExponential(3),
        ]);
        return [...cells, pValueCell(row[side])];
      }),
    ),
  );
  return {
    title: "The outlook",
    header: [
      "Horizon",
      "Level",
      "Side",
      "Periods",
      "Breaches",
      "Expected",
      "Rate",
      "Quantile loss",
      "Binomial",
    ],
    labels: 3,
    rows,
    footnote: "Periods do not overlap: from each day's first bar to its close, or from close to close.",
  };
}

function datesTable(result: BacktestResult): ReportTable {
  // On daily bars the shorter horizons are the next bar.
  const horizons = result.outlook.filter(
    ({ horizon }) => result.bar !== "1d" || !["close", "1d"].includes(horizon),
  );
  const lists = [{ horizon: "next bar", breaches: result.breaches }, ...horizons];
  const listed = lists
    .flatMap(({ horizon, breaches }) => worstOf(breaches).map((breach) => ({ horizon, ...breach })))
    .sort((first, second) => Date.parse(first.time) - Date.parse(second.time));
  const total = lists.reduce((sum, { breaches }) => sum + breaches.length, 0);
  const rest =
    total > listed.length
      ? ` These are the worst ${MOST_LISTED} of each horizon; --json has all ${total}.`
      : "";
  return {
    title: `Breaches of the ${formatLevel(result.levels.at(-1)!.level)} VaR, by date`,
    header: ["Ending", "Horizon", "Side", "Loss", "VaR"],
    labels: 3,
    rows: listed.map(({ time, horizon, side, loss, var: limit }) =>
      plain([
        shortTime(time, result.bar),
        horizon,
        sideName(result, side),
        loss.toPrecision(4),
        limit.toPrecision(4),
      ]),
    ),
    footnote: `Losses are in the units of the forecasts.${rest}`,
  };
}

function worstOf(breaches: readonly Breach[]): Breach[] {
  const depth = ({ loss, var: limit }: Breach): number => (loss - limit) / Math.abs(limit);
  return breaches.toSorted((first, second) => depth(second) - depth(first)).slice(0, MOST_LISTED);
}
