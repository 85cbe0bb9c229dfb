import type { BacktestResult } from "../assets.js";
import type { LevelResult, RivalResult, Scores, TailResult } from "../statistics/evaluate.js";
import { POSITIONS, type Position } from "../statistics/forecasts.js";
import type { TailTest, TestResult } from "../statistics/level-tests.js";

// What the report says, for the terminal and the page alike.

type Tone = "good" | "warn" | "bad";

export interface Cell {
  readonly text: string;
  readonly tone?: Tone;
  /** A sentence, which the page may break over lines. */
  readonly wraps?: boolean;
}

export interface ReportTable {
  readonly title: string;
  readonly header: readonly string[];
  /** How many of the first columns are labels, not figures. */
  readonly labels: number;
  readonly rows: readonly (readonly Cell[])[];
  readonly footnote: string;
}

const SIGNIFICANCE = 0.05;
const NONE: Cell = { text: "- " };
const LIGHT_TONES = { green: "good", amber: "warn", red: "bad" } as const;
const TEST_NAMES: ReadonlyMap<TailTest, string> = new Map([
  ["coverage", "Kupiec"],
  ["independence", "Indep."],
  ["conditionalCoverage", "Christoffersen"],
  ["dynamicQuantile", "DQ"],
  ["shortfall", "ES"],
  ["shortfallIndependence", "ES indep."],
]);
const SCORE_NAMES: ReadonlyMap<keyof Scores, string> = new Map([
  ["quantileLoss", "Quantile loss"],
  ["jointLoss", "VaR/ES loss"],
  ["logScore", "Log score"],
]);

export function headline({ model, observations, bar, from, to }: BacktestResult): string {
  return `model ${model}, ${observations.toLocaleString("en-US")} forecasts of ${bar} bars, ${shortTime(from, bar)} to ${shortTime(to, bar)}`;
}

export function cautions({ status, breakdowns, target }: BacktestResult): string[] {
  return [
    status === "warming" &&
      "Too few forecasts came from a fitted model, so warming forecasts are scored too.",
    breakdowns > 0 &&
      `The model broke down ${breakdowns} time(s). The bars until it recovered are not scored.`,
    target === "value" && "The model forecasts the values themselves: low and high are their two tails.",
  ].filter((caution) => typeof caution === "string");
}

export function tablesOf(result: BacktestResult): ReportTable[] {
  return [
    breachTable(result),
    testTable(result),
    scoreTable(result),
    ...(result.rivals.length > 0 ? [comparisonTable(result)] : []),
  ];
}

export function summaryTable(results: readonly BacktestResult[]): ReportTable {
  const row = ({ asset, observations, levels }: BacktestResult): Cell[] => {
    const top = levels.at(-1)!;
    const side = (tail: TailResult): Cell[] => [{ text: formatShare(tail.breachRate) }, lightCell(tail)];
    return [
      ...plain([asset, String(observations), formatLevel(top.level)]),
      ...side(top.long),
      ...side(top.short),
      pValueCell(top.both.tests.conditionalCoverage),
    ];
  };
  return {
    title: "Every asset at its highest level",
    header: ["Asset", "Forecasts", "Level", "Long", "Basel light", "Short", "Basel light", "Christoffersen"],
    labels: 1,
    rows: results.map(row),
    footnote: "Breach rates, and the p-value for both sides together.",
  };
}

export function formatLevel(level: number): string {
  return `${Number((100 * level).toPrecision(10))}%`;
}

export function formatShare(share: number, digits: number = 2): string {
  return `${(100 * share).toFixed(digits)}%`;
}

export function sideName({ target }: BacktestResult, position: Position): string {
  if (target === "return") return position;
  return position === "long" ? "low" : "high";
}

function lightCell({ trafficLight: { light, breaches } }: TailResult): Cell {
  return { text: `${light} (${breaches})`, tone: LIGHT_TONES[light] };
}

export function pValueCell({ pValue }: Pick<TestResult, "pValue">): Cell {
  if (pValue === null) return NONE;
  const text = pValue <= 0.001 ? "≤0.001" : pValue.toFixed(3);
  return pValue < SIGNIFICANCE ? { text: `${text}*`, tone: "bad" } : { text: `${text} ` };
}

function breachTable(result: BacktestResult): ReportTable {
  const row = (level: LevelResult, index: number, position: Position): Cell[] => {
    const tail = level[position];
    const figures = [String(tail.breaches), level.expectedBreaches.toFixed(1), formatShare(tail.breachRate)];
    const rivalRates = result.rivals.map(({ breachRates }) => formatShare(breachRates[index]![position]));
    const texts = [formatLevel(level.level), sideName(result, position), ...figures, ...rivalRates];
    return [...plain(texts), lightCell(tail), { text: formatShare(tail.trafficLight.redShare, 1) }];
  };
  const { bars } = result.levels[0]!.long.trafficLight;
  const rivalNote = result.rivals.length > 0 ? "The rivals' rates are on the same bars. " : "";
  return {
    title: "Breaches of VaR",
    header: [
      "Level",
      "Side",
      "Breaches",
      "Expected",
      "Rate",
      ...result.rivals.map(({ name }) => name),
      "Basel light",
      "Time in red",
    ],
    labels: 2,
    rows: result.levels.flatMap((level, index) => POSITIONS.map((position) => row(level, index, position))),
    footnote: `${rivalNote}The light and its count are for the last ${bars} bars.`,
  };
}

function testTable(result: BacktestResult): ReportTable {
  const row = (level: number, side: string, tests: Partial<Record<TailTest, TestResult>>): Cell[] => [
    ...plain([formatLevel(level), side]),
    ...Array.from(TEST_NAMES.keys(), (name) => (tests[name] ? pValueCell(tests[name]) : NONE)),
  ];
  return {
    title: "Tests (p-values; * rejects the model at 5%)",
    header: ["Level", "Side", ...TEST_NAMES.values()],
    labels: 2,
    rows: result.levels.flatMap((level) => [
      ...POSITIONS.map((position) => row(level.level, sideName(result, position), level[position].tests)),
      row(level.level, "both", level.both.tests),
    ]),
    footnote: [
      "Kupiec: the rate is right. Indep.: breaches do not come in pairs. Christoffersen: both of these.",
      "DQ (dynamic quantile): breaches cannot be foreseen. ES (Du-Escanciano): their depth is right.",
      "A correct model still fails about one test in twenty.",
    ].join("\n"),
  };
}

function scoreTable({ model, scores, rivals }: BacktestResult): ReportTable {
  const row = (name: string, { quantileLoss, jointLoss, logScore }: Scores): Cell[] =>
    plain([
      name,
      quantileLoss?.toExponential(4) ?? "-",
      jointLoss?.toFixed(4) ?? "-",
      logScore?.toFixed(4) ?? "-",
    ]);
  return {
    title: "Scores, over every level and both sides",
    header: ["Model", ...SCORE_NAMES.values()],
    labels: 1,
    rows: [row(model, scores), ...rivals.map((rival) => row(rival.name, rival.scores))],
    footnote: "Lower losses and a higher log score are better.",
  };
}

function comparisonTable({ model, rivals }: BacktestResult): ReportTable {
  const verdict = (rival: RivalResult, score: keyof Scores): Cell => {
    const { statistic, pValue } = rival.dieboldMariano[score];
    if (statistic === null || pValue === null) return NONE;
    const chance = pValue < 0.001 ? "p<0.001" : `p=${pValue.toFixed(3)}`;
    if (pValue >= SIGNIFICANCE) return { text: `tied (${chance})` };
    return statistic < 0
      ? { text: `better (${chance})`, tone: "good" }
      : { text: `worse (${chance})`, tone: "bad" };
  };
  return {
    title: `How ${model} compares (Diebold-Mariano)`,
    header: ["Against", ...SCORE_NAMES.values()],
    labels: 1,
    rows: rivals.map((rival) => [
      { text: rival.name },
      ...Array.from(SCORE_NAMES.keys(), (score) => verdict(rival, score)),
    ]),
    footnote: '"Tied" means that the difference is within chance at 5%.',
  };
}

export function plain(texts: readonly string[]): Cell[] {
  return texts.map((text) => ({ text }));
}

export function shortTime(instant: string, bar: string): string {
  return bar.endsWith("d") ? instant.slice(0, 10) : `${instant.slice(0, 10)} ${instant.slice(11, 16)} UTC`;
}
