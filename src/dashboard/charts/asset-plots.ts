import type { AlertEvent, ForecastEvent } from "../../client/index.js";
import type { Density } from "../../server/bodies.js";
import { type Bands, type Bar, bandsOf, breachOf, outcomeOf } from "../data/bars.js";
import {
  ABSENT,
  LOG_RETURN,
  level as percent,
  price,
  signed,
  significant,
  tailIndex,
  type Unit,
  VALUE,
} from "../format.js";
import { barAxis, EVENT_KEYS, eventMarks, scaled } from "./bar-axis.js";
import type { Mark, Plot, Trace } from "./plot.js";

type Bars = readonly Bar<ForecastEvent>[];

/** The price, with a mark where it crossed a gap in trading. */
export function pricePlot(bars: Bars, alerts: readonly AlertEvent[], unit: Unit): Plot {
  const prices = bars.map(({ closed }) => closed?.price ?? null);
  const gaps = bars.map(({ closed, before }) => {
    if (closed?.return !== null || before === undefined || closed.target) return null;
    return closed.unit === "level" ? closed.price - before.price : Math.log(closed.price / before.price);
  });
  const alerted = new Set(
    alerts.filter(({ rule, state }) => rule === "gap" && state === "firing").map(({ seq }) => seq),
  );
  const marks = bars.flatMap(({ before }, x): Mark[] => {
    if (gaps[x] === null) return [];
    // The alert comes with the first tick after the pause, before its bar closes.
    const isUnusual = alerted.has(before!.seq) || alerted.has(before!.seq + 1);
    return [
      {
        shape: "rule",
        ink: isUnusual ? "danger" : "muted",
        x,
        text: isUnusual ? `Gap ${signed(gaps[x], unit)}` : undefined,
      },
    ];
  });
  const read = (index: number): string => {
    const [value, gap] = [prices[index], gaps[index]];
    if (value === null || value === undefined) return ABSENT;
    return price(value) + (gap === null ? "" : `, across a gap of ${signed(gap, unit)}`);
  };
  return {
    ...barAxis(bars),
    yLabel: unit === LOG_RETURN ? "price" : "value",
    traces: [{ label: "Price", ink: "text", style: "line", values: prices, read }],
    marks,
    keys: [{ shape: "rule", ink: "muted", label: "Gap" }],
  };
}

/** Each return stands against the bands that were published before it. */
export function returnsPlot(bars: Bars, level: number, unit: Unit): Plot {
  const outcomes = bars.map(outcomeOf);
  const bands = bars.map(({ before }) => bandsOf(before, level));
  const edge = (name: keyof Bands): Pick<Trace, "ink" | "values"> => ({
    ink: "accent",
    values: scaled(
      bands.map((band) => band?.[name]),
      unit,
    ),
  });
  const span = (lower: keyof Bands, upper: keyof Bands) => (index: number) =>
    bands[index] ? `${signed(bands[index][lower], unit)} to ${signed(bands[index][upper], unit)}` : ABSENT;
  const marks = bars.flatMap((bar, x): Mark[] => {
    const side = breachOf(bar, level);
    const shape = side === "long" ? "down" : "up";
    return side === null ? [] : [{ shape, ink: "danger", x, y: outcomes[x]! * unit.factor }];
  });
  const breaches = (shape: Mark["shape"]): number => marks.filter((mark) => mark.shape === shape).length;
  return {
    ...barAxis(bars),
    yLabel: unit.label,
    traces: [
      { ...edge("upperEs"), style: "dotted", shade: 0.06 },
      { ...edge("upperVar"), style: "thin", shade: 0.13, label: "VaR", read: span("lowerVar", "upperVar") },
      { ...edge("lowerVar"), style: "thin", shade: 0.06 },
      { ...edge("lowerEs"), style: "dotted", label: "ES", read: span("lowerEs", "upperEs") },
      {
        label: unit === LOG_RETURN ? "Return" : unit === VALUE ? "Value" : "Change",
        ink: "text",
        style: unit === VALUE ? "line" : "stems",
        values: scaled(outcomes, unit),
        read: (index) => signed(outcomes[index], unit),
      },
    ],
    marks,
    keys: [
      { shape: "down", ink: "danger", label: `Breached: ${breaches("down")} long` },
      { shape: "up", ink: "danger", label: `${breaches("up")} short` },
    ],
  };
}

export function tailPlot(bars: Bars, alerts: readonly AlertEvent[]): Plot | string {
  const trace = (side: "left" | "right", label: string, style: Trace["style"]): Trace => {
    const values = bars.map(({ closed }) => closed?.tailIndex[side] ?? null);
    return { label, ink: side, style, values, read: (index) => tailIndex(values[index]) };
  };
  const traces = [trace("left", "Left", "line"), trace("right", "Right", "dashed")];
  if (traces.every(({ values }) => values.every((value) => value === null))) {
    return "This model has no power tail, so it has no tail index.";
  }
  const marks = eventMarks(bars, alerts);
  return {
    ...barAxis(bars),
    yLabel: "tail index, log scale",
    logScale: true,
    traces,
    marks,
    keys: EVENT_KEYS,
  };
}

export function scalePlot(bars: Bars, unit: Unit): Plot {
  const scales = bars.map(({ closed }) => closed?.scale);
  const read = (index: number): string => unit.format(scales[index]);
  return {
    ...barAxis(bars),
    yLabel: unit.label,
    fromZero: true,
    traces: [{ label: "Scale", ink: "accent", style: "line", values: scaled(scales, unit), read }],
  };
}

interface DensityView {
  /** The forecast that the density belongs to, where it is at hand. */
  readonly forecast: ForecastEvent | undefined;
  readonly level: number;
  readonly unit: Unit;
  readonly logScale: boolean;
}

export function densityPlot({ points }: Density, { forecast, level, unit, logScale }: DensityView): Plot {
  const peak = points.reduce((best, point) => (point.density > best.density ? point : best));
  // A normal's tail plunges so far that it would squash the forecast's into the top of a log axis.
  const floor = Math.min(...points.map(({ density }) => density || peak.density)) / 4;
  const trace = (key: "density" | "normal"): Pick<Trace, "values" | "read"> => ({
    values: points.map((point) => (logScale && point[key] < floor ? null : point[key] / unit.factor)),
    read: (index) => significant(points[index]![key] / unit.factor, 3),
  });
  const bands = bandsOf(forecast, level);
  const limits = bands === null ? [] : [bands.lowerVar, bands.upperVar];
  return {
    x: points.map(({ x }) => x * unit.factor),
    xLabel: `Next bar's ${unit === VALUE ? "value" : unit.label}`,
    yLabel: unit === LOG_RETURN ? "density per 1%" : "density per unit",
    logScale,
    fromZero: true,
    traces: [
      { label: "Forecast", ink: "accent", style: "line", ...trace("density") },
      { label: "Normal", ink: "muted", style: "dashed", ...trace("normal") },
    ],
    marks: limits
      .filter((limit) => limit >= points[0]!.x && limit <= points.at(-1)!.x)
      .map((limit) => ({
        shape: "rule",
        ink: "muted",
        x: limit * unit.factor,
        text: `VaR ${percent(level)}`,
      })),
    restIndex: points.indexOf(peak),
    describe: (index) => `At ${signed(points[index]!.x, unit)}`,
  };
}
