import type { AlertEvent, PortfolioEvent } from "../../client/index.js";
import { type Bar, gainOf } from "../data/bars.js";
import { signed, type Unit } from "../format.js";
import type { Ink } from "../theme.js";
import { barAxis, EVENT_KEYS, eventMarks, scaled } from "./bar-axis.js";
import type { Mark, Plot, Trace } from "./plot.js";

type Bars = readonly Bar<PortfolioEvent>[];

export type PortfolioRisk = PortfolioEvent["risk"][number];
export type Measure = "var" | "es" | "covar";

export const MEASURE_NAMES: Readonly<Record<Measure, string>> = { var: "VaR", es: "ES", covar: "CoVaR" };

export function riskAt(event: PortfolioEvent | undefined, level: number): PortfolioRisk | undefined {
  return event?.risk.find((risk) => risk.level === level);
}

/** VaR, ES and CoVaR, each inside the confidence band of its estimate. */
export function riskPlot(bars: Bars, alerts: readonly AlertEvent[], level: number, unit: Unit): Plot {
  const risks = bars.map(({ closed }) => riskAt(closed, level));
  const column = (pick: (risk: PortfolioRisk) => number | null | undefined): (number | null)[] =>
    scaled(
      risks.map((risk) => risk && pick(risk)),
      unit,
    );
  const traces = (measure: Measure, ink: Ink, style: Trace["style"]): Trace[] => [
    { ink, style: "edge", shade: 0.16, values: column((risk) => risk[`${measure}Band`]?.upper) },
    { ink, style: "edge", values: column((risk) => risk[`${measure}Band`]?.lower) },
    {
      label: MEASURE_NAMES[measure],
      ink,
      style,
      values: column((risk) => risk[measure]),
      read: (index) => unit.format(risks[index]?.[measure]),
    },
  ];
  const hasMarket = risks.some((risk) => typeof risk?.covar === "number");
  return {
    ...barAxis(bars),
    yLabel: `loss, ${unit.label}`,
    fromZero: true,
    traces: [
      ...traces("var", "accent", "line"),
      ...traces("es", "left", "dashed"),
      ...(hasMarket ? traces("covar", "third", "dotted") : []),
    ],
    marks: eventMarks(bars, alerts),
    keys: EVENT_KEYS,
  };
}

/** Each gain stands against the VaR that was published before it. */
export function gainsPlot(bars: Bars, level: number, unit: Unit): Plot {
  const gains = bars.map(gainOf);
  const limits = bars.map(({ before }) => riskAt(before, level)).map((risk) => risk && -risk.var);
  const marks = gains.flatMap((gain, x): Mark[] =>
    gain !== null && gain < (limits[x] ?? -Infinity)
      ? [{ shape: "down", ink: "danger", x, y: gain * unit.factor }]
      : [],
  );
  const trace = (values: readonly (number | null | undefined)[]): Pick<Trace, "values" | "read"> => ({
    values: scaled(values, unit),
    read: (index) => signed(values[index], unit),
  });
  return {
    ...barAxis(bars),
    yLabel: `gain, ${unit.label}`,
    traces: [
      { label: "VaR", ink: "accent", style: "line", ...trace(limits) },
      { label: "Gain", ink: "text", style: "stems", ...trace(gains) },
    ],
    marks,
    keys: [{ shape: "down", ink: "danger", label: `Breaches: ${marks.length}` }],
  };
}
