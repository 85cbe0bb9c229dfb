import type { BreachCount, PortfolioBacktest } from "../portfolio.js";
import { formatLevel, type ReportTable } from "./tables.js";

const HEADER = [
  "level",
  "quantile",
  "breaches",
  "rate",
  "p (rate)",
  "p (clustering)",
  "loss / ES",
  "quantile loss",
  "p (loss)",
];

/** `model` names the portfolio's own rows. */
export function portfolioTable(
  { from, to, observations, refits, levels }: PortfolioBacktest,
  model: string,
): ReportTable {
  const row = (level: number, name: string, count: BreachCount, ...rest: string[]): string[] => [
    formatLevel(level),
    name,
    `${count.breaches} of ${count.observations}`,
    `${(100 * count.breachRate).toFixed(2)}%`,
    formatPValue(count.coveragePValue),
    formatPValue(count.independencePValue),
    ...HEADER.slice(6).map((_, column) => rest[column] ?? ""),
  ];
  const rows = levels.flatMap((result) => {
    const { level, shortfallRatio, normal, historical, rival, covar } = result;
    const comparison = rival ? [rival.lossRatio.toFixed(3), formatPValue(rival.lossPValue)] : [];
    return [
      row(level, model, result, shortfallRatio?.toPrecision(3) ?? "-", ...comparison),
      ...(rival ? [row(level, "GARCH-t", rival, "", "1.000")] : []),
      ...(model === "normal" ? [] : [row(level, "normal", normal)]),
      ...(historical ? [row(level, "historical", historical)] : []),
      ...(covar ? [row(level, "CoVaR", covar)] : []),
    ];
  });
  const fits = `${refits.accepted} fits${refits.refused > 0 ? `, and ${refits.refused} refused` : ""}`;
  return {
    title: `Walking forward: ${observations} bars, ${dateOf(from)} to ${dateOf(to)}, ${fits}`,
    header: HEADER,
    labels: 2,
    rows: rows.map((cells) => cells.map((text) => ({ text }))),
    footnote:
      "Quantile loss is over that of GARCH-t on the portfolio's own return: below 1 is better." +
      (levels.some(({ covar }) => covar)
        ? " CoVaR is counted on the bars where the market breached its VaR."
        : ""),
  };
}

export function formatPValue(value: number | null): string {
  return value !== null && value < 0.001 ? "<0.001" : (value?.toFixed(3) ?? "-");
}

export function dateOf(instant: string): string {
  return instant.replace("T00:00:00.000Z", "").replace(".000Z", "Z");
}
