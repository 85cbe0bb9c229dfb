import uPlot from "uplot";
import { significant } from "../format.js";
import { ink } from "../theme.js";
import { chartFont } from "./marks.js";
import type { Plot, Trace } from "./plot.js";
import { logTicks, timeTicks } from "./ticks.js";

/** Roughly what the axes take of a chart's width or height. */
const MARGINS = 70;
const FEW_BARS = 12;
const TIME_LABEL_WIDTH = 80;
const LOG_LABEL_HEIGHT = 21;
const WIDTHS: Readonly<Record<Trace["style"], number>> = {
  line: 1.5,
  thin: 1,
  dashed: 1.5,
  dotted: 1.5,
  stems: 0,
  edge: 0,
};

/** uPlot's options for plots shaped like `current()`, whose data may change from draw to draw. */
export function plotOptions(current: () => Plot, canZoom: boolean): Omit<uPlot.Options, "width" | "height"> {
  const plot = current();
  return {
    padding: [16, 14, 0, 0],
    legend: { show: false },
    cursor: {
      y: false,
      points: { show: false },
      drag: { x: canZoom, y: false, setScale: false },
      sync: plot.times
        ? {
            key: "bars",
            scales: ["x", null],
            filters: { pub: (type) => type !== "mousedown" && type !== "mouseup" },
          }
        : undefined,
    },
    scales: { x: xScale(plot), y: yScale(plot) },
    axes: [xAxis(current), yAxis(plot)],
    series: [{}, ...plot.traces.map(seriesOf)],
    bands: plot.traces.flatMap((trace, index): uPlot.Band[] =>
      trace.shade ? [{ series: [index + 1, index + 2], fill: ink(trace.ink, trace.shade) }] : [],
    ),
  };
}

function seriesOf({ style, ink: name }: Trace): uPlot.Series {
  return {
    stroke: ink(name, style === "thin" ? 0.75 : 1),
    width: WIDTHS[style],
    dash: style === "dashed" ? [6, 4] : style === "dotted" ? [2, 3] : [],
    // A line through one or two bars would not show.
    points: { show: (chart) => chart.data[0].length < FEW_BARS && style !== "edge" && style !== "stems" },
    // Snapping to pixels keeps stems crisp, but makes a curve wobble.
    pxAlign: style === "stems",
    ...(style === "stems" && { fill: ink(name, 0.72), paths: uPlot.paths.bars?.({ size: [0.5, 5, 1] }) }),
  };
}

function xScale(plot: Plot): uPlot.Scale {
  const margin = plot.times ? 0.5 : 0;
  return { time: false, range: (_, low, high) => [low - margin, high + margin] };
}

function yScale(plot: Plot): uPlot.Scale {
  if (plot.logScale)
    return { distr: 3, range: (_, low, high) => (low > 0 ? [low / 1.2, high * 1.2] : [1, 10]) };
  return {
    range: (_, least, high) => {
      const low = plot.fromZero ? Math.min(least, 0) : least;
      const margin = (high - low || Math.abs(high) || 1) * 0.06;
      return [low === 0 ? 0 : low - margin, high + margin];
    },
  };
}

function axis(label: string): uPlot.Axis {
  return {
    label,
    labelSize: 18,
    labelFont: chartFont(11),
    font: chartFont(11),
    stroke: ink("muted"),
    grid: { stroke: ink("line", 0.7), width: 1 },
    ticks: { show: false },
    values: (_, splits) => tickLabels(splits),
  };
}

function xAxis(current: () => Plot): uPlot.Axis {
  const base: uPlot.Axis = { ...axis(current().xLabel), size: 22, space: 56 };
  if (!current().times) return base;
  let ticks = new Map<number, string>();
  return {
    ...base,
    space: 0,
    splits: (chart) => {
      const room = Math.floor((chart.width - MARGINS) / TIME_LABEL_WIDTH);
      ticks = timeTicks(current().times ?? [], Math.max(room, 2));
      return [...ticks.keys()];
    },
    values: (_, splits) => splits.map((index) => ticks.get(index) ?? ""),
  };
}

function yAxis(plot: Plot): uPlot.Axis {
  const longest = (labels: string[] | null): number =>
    Math.max(0, ...(labels ?? []).map((text) => text.length));
  const base: uPlot.Axis = {
    ...axis(plot.yLabel),
    space: 32,
    // One width for all but the longest figures keeps the bars of stacked charts in line.
    size: (_, labels) => Math.max(48, longest(labels) * 6.6 + 8),
  };
  if (!plot.logScale) return base;
  return {
    ...base,
    filter: (_, splits) => splits,
    splits: (chart, _, low, high) => logTicks(low, high, (chart.height - MARGINS) / LOG_LABEL_HEIGHT),
    values: (_, splits) => splits.map((split) => tickLabels([split])[0]!),
  };
}

/** With as many decimals as the finest of them needs. */
function tickLabels(splits: readonly number[]): string[] {
  const decimalsOf = (split: number): number =>
    split.toFixed(9).replace(/0+$/, "").split(".")[1]?.length ?? 0;
  const decimals = Math.max(0, ...splits.map(decimalsOf));
  return splits.map((split) => significant(split, 1, decimals));
}
