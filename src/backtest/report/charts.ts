import { DAY } from "../../market/duration.js";
import type { BacktestResult } from "../assets.js";
import type { ScoredBars } from "../forecast-record.js";
import { breachedBars, type Forecasts, POSITIONS } from "../statistics/forecasts.js";
import { lossesByBar } from "../statistics/losses.js";
import { greatest, least, type Mark, Plot } from "./plot.js";
import { formatLevel, sideName } from "./tables.js";

export interface Chart {
  readonly title: string;
  readonly caption: string;
  /** Each entry's class and name. */
  readonly legend: readonly (readonly [kind: string, name: string])[];
  readonly plot: Plot;
}

const SERIES = ["first", "second"] as const;
const QUARTERS: readonly number[] = [0, 0.25, 0.5, 0.75, 1];
const BINS = 50;
/** The normal quantile for a 95% range. */
const RANGE = 1.96;

export function chartsOf(
  result: BacktestResult,
  bars: ScoredBars,
  rivals: ReadonlyMap<string, Forecasts>,
): Chart[] {
  const charts = [bandChart(result, bars), surplusChart(result, bars), calibrationChart(bars)];
  return rivals.size > 0 ? charts.toSpliced(2, 0, advantageChart(bars, rivals)) : charts;
}

function bandChart(result: BacktestResult, { observations, forecasts, times }: ScoredBars): Chart {
  const top = forecasts.levels.at(-1)!;
  const isReturn = result.target === "return";
  const subject = result.unit === "level" ? "Change" : isReturn ? "Return" : "Value";
  const lower = top.long.valueAtRisk.map((loss) => -loss);
  const [smallest, largest] = [least(observations), greatest(observations)];
  // One runaway forecast must not flatten the rest of the picture.
  const room = (largest - smallest) / 2;
  const low = Math.min(smallest, Math.max(least(lower), smallest - room));
  const high = Math.max(largest, Math.min(greatest(top.short.valueAtRisk), largest + room));
  const formatValue = subject === "Return" ? asPercent : asNumber;
  const plot = new Plot({ height: 320, low, high, marks: timeMarks(times), formatValue });
  plot.band(lower, top.short.valueAtRisk, "band");
  if (isReturn) plot.spikes(observations, 0, "observed");
  else plot.band(observations, observations, "observed outlined");
  const dots = POSITIONS.flatMap((position) => breachedBars(observations, top, position)).map((bar) => ({
    at: bar / (times.length - 1),
    value: observations[bar]!,
    text: `${new Date(times[bar]!).toISOString()}: ${formatValue(observations[bar]!)}`,
  }));
  plot.dots(dots, "breach");
  const level = formatLevel(top.level);
  return {
    title: `${subject}s and ${level} VaR`,
    caption:
      "Each forecast was made before its bar. Where many bars share a pixel, the widest of their bands is drawn.",
    legend: [
      ["observed", subject === "Return" ? "Log return" : subject],
      ["band", `${level} VaR, both sides`],
      ["breach", "Breach"],
    ],
    plot,
  };
}

function surplusChart(result: BacktestResult, { observations, forecasts, times }: ScoredBars): Chart {
  const top = forecasts.levels.at(-1)!;
  const chance = 1 - top.level;
  const paths = POSITIONS.map((position) => {
    const breached = new Set(breachedBars(observations, top, position));
    return runningTotal(observations.map((_, bar) => Number(breached.has(bar)) - chance));
  });
  const upper = observations.map((_, bar) => RANGE * Math.sqrt((bar + 1) * chance * top.level));
  const lower = upper.map((limit) => -limit);
  const plot = plotAround([...paths, upper, lower], times, asNumber);
  plot.band(lower, upper, "chance");
  for (const [index, path] of paths.entries()) plot.line(path, SERIES[index]!);
  return {
    title: `Breaches at ${formatLevel(top.level)} beyond those expected`,
    caption: "A running total. It climbs while VaR is too low, and jumps where breaches cluster.",
    legend: [
      ...POSITIONS.map((position, index) => [SERIES[index]!, sideName(result, position)] as const),
      ["chance", "95% range for a correct model"],
    ],
    plot,
  };
}

function advantageChart(
  { observations, forecasts, times }: ScoredBars,
  rivals: ReadonlyMap<string, Forecasts>,
): Chart {
  const own = lossesByBar(observations, forecasts).quantileLoss;
  const paths = Array.from(rivals.values(), (rival) => {
    const losses = lossesByBar(observations, rival).quantileLoss;
    const total = runningTotal(losses).at(-1)!;
    return runningTotal(losses.map((loss, bar) => (loss - own[bar]!) / total));
  });
  const plot = plotAround(paths, times, asPercent);
  for (const [index, path] of paths.entries()) plot.line(path, SERIES[index]!);
  return {
    title: "Quantile loss saved against the rivals",
    caption: "A running total, as a share of the rival's whole loss. It climbs while the model does better.",
    legend: Array.from(rivals.keys(), (name, index) => [SERIES[index]!, `against ${name}`] as const),
    plot,
  };
}

function calibrationChart({ probabilities }: ScoredBars): Chart {
  const bins = Math.max(5, Math.min(BINS, Math.floor(probabilities.length / 25)));
  const expected = probabilities.length / bins;
  const heights = new Array<number>(bins).fill(0);
  for (const probability of probabilities)
    heights[Math.min(bins - 1, Math.floor(probability * bins))]! += 1 / expected;
  const spread = RANGE * Math.sqrt((1 - 1 / bins) / expected);
  const marks = QUARTERS.map((at) => ({ at, text: asPercent(at) }));
  const plot = new Plot({
    height: 200,
    low: 0,
    high: Math.max(1 + spread, ...heights),
    marks,
    formatValue: asNumber,
  });
  plot.columns(heights, "band");
  plot.band([1 - spread, 1 - spread], [1 + spread, 1 + spread], "chance");
  return {
    title: "Where outcomes fell within their forecasts",
    caption:
      "Flat at 1 for a correct model. Tall ends mean tails that are too thin; unchanged prices pile up in the middle.",
    legend: [
      ["band", "Outcomes over those expected"],
      ["chance", "95% range for a correct model"],
    ],
    plot,
  };
}

function plotAround(
  paths: readonly number[][],
  times: readonly number[],
  formatValue: (value: number) => string,
): Plot {
  const [low, high] = [Math.min(0, ...paths.map(least)), Math.max(0, ...paths.map(greatest))];
  return new Plot({ height: 220, low, high, marks: timeMarks(times), formatValue });
}

/** The axis counts bars, so that nights and weekends take no room. */
function timeMarks(times: readonly number[]): Mark[] {
  const length = times.at(-1)! - times[0]! > 10 * DAY ? 10 : 16;
  return QUARTERS.map((at) => {
    const instant = new Date(times[Math.round(at * (times.length - 1))]!).toISOString();
    return { at, text: instant.slice(0, length).replace("T", " ") };
  });
}

function runningTotal(values: readonly number[]): number[] {
  let total = 0;
  return values.map((value) => {
    total += value;
    return total;
  });
}

function asNumber(value: number): string {
  return String(Number(value.toPrecision(3))).replace(/^-/, "−");
}

function asPercent(value: number): string {
  return `${asNumber(100 * value)}%`;
}
