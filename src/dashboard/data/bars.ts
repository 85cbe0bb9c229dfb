import type { ForecastEvent, PortfolioEvent } from "../../client/index.js";
import type { LevelRisk } from "../../engine/events/event-parts.js";

/** One place on a chart's axis of bars. */
export interface Bar<Event> {
  /** The event published as the bar closed. Missing for the bar still open, and for one that was missed. */
  readonly closed?: Event;
  /** The forecast for this bar, published as the one before it closed. */
  readonly before?: Event;
}

/** The last `length` seqs, each with the forecast made before it, and then the bar still open. */
export function alignBars<Event extends ForecastEvent | PortfolioEvent>(
  steps: readonly Event[],
  length: number,
): Bar<Event>[] {
  const last = steps.at(-1);
  if (last === undefined) return [];
  const bySeq = new Map(steps.filter((step) => sameUnits(step, last)).map((step) => [step.seq, step]));
  const first = Math.max(steps[0]!.seq, last.seq - length + 1);
  return Array.from({ length: last.seq + 2 - first }, (_, index) => ({
    closed: bySeq.get(first + index),
    before: bySeq.get(first + index - 1),
  }));
}

function sameUnits(first: ForecastEvent | PortfolioEvent, second: ForecastEvent | PortfolioEvent): boolean {
  const unitsOf = (event: ForecastEvent | PortfolioEvent): string | undefined =>
    event.type === "forecast" ? (event.target ?? event.unit) : event.unit;
  return first.bar === second.bar && unitsOf(first) === unitsOf(second);
}

/** What the forecast before it was a forecast of. Null after a session break, which is not a return. */
export function outcomeOf({ closed }: Bar<ForecastEvent>): number | null {
  if (closed === undefined) return null;
  return closed.target === "value" ? closed.price : closed.return;
}

/** Losses turned back into outcomes: a long loses below its limit, a short above. */
export interface Bands {
  readonly lowerEs: number | null;
  readonly lowerVar: number;
  readonly upperVar: number;
  readonly upperEs: number | null;
}

export function bandsOf(forecast: ForecastEvent | undefined, level: number): Bands | null {
  const risk: LevelRisk | undefined = forecast?.risk.find((each) => each.level === level);
  if (risk === undefined) return null;
  const { long, short } = risk;
  return {
    lowerEs: long.es === null ? null : -long.es,
    lowerVar: -long.var,
    upperVar: short.var,
    upperEs: short.es,
  };
}

export function breachOf(bar: Bar<ForecastEvent>, level: number): "long" | "short" | null {
  const outcome = outcomeOf(bar);
  const bands = bandsOf(bar.before, level);
  if (outcome === null || bands === null) return null;
  if (outcome < bands.lowerVar) return "long";
  return outcome > bands.upperVar ? "short" : null;
}

/** A change of weights publishes an event without a new bar, whose return must not be drawn twice. */
export function gainOf({ closed, before }: Bar<PortfolioEvent>): number | null {
  return closed === undefined || closed.asOf === before?.asOf ? null : closed.return;
}

export function isRefit({ closed, before }: Bar<ForecastEvent | PortfolioEvent>): boolean {
  return closed !== undefined && before !== undefined && closed.paramsVersion !== before.paramsVersion;
}
