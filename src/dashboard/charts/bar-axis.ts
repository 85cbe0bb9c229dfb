import type { AlertEvent, ForecastEvent, PortfolioEvent } from "../../client/index.js";
import { type Bar, isRefit } from "../data/bars.js";
import type { Unit } from "../format.js";
import { instant, wallTime, zoneName } from "../time.js";
import type { Key, Mark, Plot } from "./plot.js";

type Bars = readonly Bar<ForecastEvent | PortfolioEvent>[];

export const EVENT_KEYS: readonly Key[] = [
  { shape: "diamond", ink: "danger", label: "Alert" },
  { shape: "rule", ink: "muted", label: "Re-fit" },
];

/** The x axis that all of a page's charts over time share. */
export function barAxis(bars: Bars): Pick<Plot, "x" | "times" | "xLabel" | "restIndex" | "describe"> {
  const times = bars.map(({ closed }) => (closed?.asOf ? Date.parse(closed.asOf) : null));
  return {
    x: bars.map((_, index) => index),
    times: times.map((time) => time && wallTime(time)),
    xLabel: `Bar close, ${zoneName()}`,
    restIndex: bars.length - 2,
    describe: (index) => (index === bars.length - 1 ? "Next bar" : instant(times[index] ?? null)),
  };
}

/** Where alerts fired and where new parameters came into force. */
export function eventMarks(bars: Bars, alerts: readonly AlertEvent[]): Mark[] {
  const fired = new Set(alerts.filter(({ state }) => state === "firing").map(({ seq }) => seq));
  return bars.flatMap((bar, x): Mark[] => {
    const marks: Mark[] = [];
    if (isRefit(bar)) marks.push({ shape: "rule", ink: "muted", x, text: `v${bar.closed?.paramsVersion}` });
    if (bar.closed && fired.has(bar.closed.seq)) marks.push({ shape: "diamond", ink: "danger", x });
    return marks;
  });
}

/** Figures of the service, in the units of an axis. */
export function scaled(values: readonly (number | null | undefined)[], unit: Unit): (number | null)[] {
  return values.map((value) => (value === null || value === undefined ? null : value * unit.factor));
}
