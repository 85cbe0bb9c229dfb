import { basename } from "node:path";
import type { BacktestReport, BacktestResult } from "../assets.js";
import type { ScoredBars } from "../forecast-record.js";
import type { Forecasts } from "../statistics/forecasts.js";
import { alertTables } from "./alert-tables.js";
import { type Chart, chartsOf } from "./charts.js";
import { outlookTables } from "./outlook-tables.js";
import { escapeHtml } from "./plot.js";
import { portfolioTable } from "./portfolio.js";
import { type Cell, cautions, headline, type ReportTable, summaryTable, tablesOf } from "./tables.js";
import { verdictOf } from "./verdict.js";

const STYLE = `
:root { color-scheme: light dark; --page: #fff; --ink: #1b2230; --faint: #5d6778; --rule: #e2e6ec;
  --first: #1f66c1; --second: #c96a00; --band: #b9d3f5; --good: #14753c; --warn: #946200; --bad: #c62828; }
@media screen and (prefers-color-scheme: dark) {
  :root { --page: #12161d; --ink: #e3e8f0; --faint: #98a3b5; --rule: #2a313d;
    --first: #6cabff; --second: #f0a04b; --band: #28476f; --good: #5fce8a; --warn: #e6b84f; --bad: #ff7b72; }
}
body { margin: 0 auto; padding: 28px 20px; max-width: 960px; background: var(--page); color: var(--ink);
  font: 15px/1.5 system-ui, sans-serif; }
h1 { margin: 0; font-size: 15px; font-weight: 400; color: var(--faint); }
h2 { margin: 12px 0 0; font-size: 26px; overflow-wrap: anywhere; }
h3 { margin: 30px 0 6px; font-size: 16px; }
p { margin: 4px 0; }
section + section, .block + section { margin-top: 44px; border-top: 2px solid var(--rule); }
.verdict { font-size: 17px; }
.block { break-inside: avoid; }
.scroll { overflow-x: auto; }
.note, .legend { font-size: 13px; color: var(--faint); white-space: pre-line; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 5px 8px; border-bottom: 1px solid var(--rule); text-align: right; white-space: pre; }
th { font-size: 13px; color: var(--faint); }
.label { text-align: left; }
.wraps { white-space: normal; min-width: 320px; }
.good { color: var(--good); } .warn { color: var(--warn); } .bad { color: var(--bad); }
svg { display: block; width: 100%; min-width: 640px; }
svg text { font-size: 12px; fill: var(--faint); }
.grid { stroke: var(--rule); } .zero { stroke: var(--faint); stroke-width: 0.6; }
.first { color: var(--first); } .second { color: var(--second); } .band { color: var(--band); }
.observed { color: var(--faint); } .breach { color: var(--bad); } .chance { color: var(--faint); opacity: 0.2; }
.area, circle { fill: currentColor; }
.line { fill: none; stroke: currentColor; stroke-width: 1.6; stroke-linejoin: round; }
.spikes, .outlined { stroke: currentColor; stroke-width: 0.7; }
.legend span { margin-right: 16px; white-space: nowrap; }
.legend i { display: inline-block; width: 10px; height: 10px; margin-right: 6px; border-radius: 2px;
  background: currentColor; }
`;

/** One file with no scripts and nothing to fetch, so that it can be mailed and filed. */
export function reportPage(
  path: string,
  { assets, untested, portfolios }: BacktestReport,
  sections: readonly string[],
): string {
  const title = escapeHtml(`Tailwatch backtest of ${basename(path)}`);
  const leftOut = untested.map(({ asset }) => asset).join(", ");
  const books = portfolios.flatMap(({ portfolio, backtest }) =>
    backtest
      ? [`<h2>Portfolio ${escapeHtml(portfolio)}</h2>\n${tableBlock(portfolioTable(backtest, "model"))}`]
      : [],
  );
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title>
<style>${STYLE}</style>
</head>
<body>
<h1>${title}</h1>
${leftOut && paragraph(`Left out, with too few forecasts: ${leftOut}.`, "warn")}
${assets.length > 1 ? tableBlock(summaryTable(assets)) : ""}
${[...sections, ...books].join("\n")}
</body>
</html>
`;
}

export function assetSection(
  result: BacktestResult,
  bars: ScoredBars,
  rivals: ReadonlyMap<string, Forecasts>,
): string {
  const [overview, ...charts] = chartsOf(result, bars, rivals).map(chartBlock);
  return [
    `<section><h2>${escapeHtml(result.asset)}</h2>`,
    ...verdictOf(result).map(({ text, tone = "" }) => paragraph(text, `verdict ${tone}`)),
    `<p>Walk-forward test of ${escapeHtml(headline(result))}.</p>`,
    ...cautions(result).map((caution) => paragraph(caution, "warn")),
    overview,
    ...tablesOf(result).map(tableBlock),
    ...outlookTables(result).map(tableBlock),
    ...alertTables(result).map(tableBlock),
    ...charts,
    "</section>",
  ].join("\n");
}

function tableBlock({ title, header, labels, rows, footnote }: ReportTable): string {
  const line = (tag: "th" | "td", cells: readonly Cell[]): string => {
    const marked = cells.map(({ text, tone, wraps }, column) => {
      const kind = [column < labels && "label", tone, wraps && "wraps"].filter(Boolean).join(" ");
      return `<${tag}${kind ? ` class="${kind}"` : ""}>${escapeHtml(text)}</${tag}>`;
    });
    return `<tr>${marked.join("")}</tr>`;
  };
  const head = line(
    "th",
    header.map((text) => ({ text })),
  );
  const body = rows.map((row) => line("td", row)).join("\n");
  return block(title, "", `<table><thead>${head}</thead><tbody>${body}</tbody></table>`, footnote);
}

function chartBlock({ title, caption, legend, plot }: Chart): string {
  const keys = legend.map(([kind, name]) => `<span><i class="${kind}"></i>${escapeHtml(name)}</span>`);
  return block(title, `<p class="legend">${keys.join(" ")}</p>`, plot.toSvg(title), caption);
}

function block(title: string, legend: string, content: string, note: string): string {
  return `<div class="block"><h3>${escapeHtml(title)}</h3>${legend}<div class="scroll">${content}</div>${paragraph(note, "note")}</div>`;
}

function paragraph(text: string, kind: string): string {
  return `<p class="${kind}">${escapeHtml(text)}</p>`;
}
