import type { ForecastEvent, StatusEvent } from "../engine/events/events.js";
import type { OutlookScore, Publication } from "../engine/partition.js";
import { changeBetween } from "../market/changes.js";
import type { Scored } from "./statistics/evaluate.js";
import { emptyForecasts, POSITIONS } from "./statistics/forecasts.js";

/** Forecasts set against what followed them. */
export interface ScoredBars extends Scored {
  /** The end of each bar that was forecast, in epoch milliseconds. */
  readonly times: number[];
  /** Each bar's place in the record's `history`. */
  readonly places: number[];
}

/** Fewer scored bars than this say nothing. */
export const FEWEST_SCORED = 30;

/** Follows one asset's events, and pairs each forecast with the next bar that the model learned from. */
export class ForecastRecord {
  /** Every observation since the first forecast, scored or not. */
  readonly history: number[] = [];
  readonly live: ScoredBars;
  readonly outlookScores: OutlookScore[] = [];
  /** Warming forecasts too, kept only until there are enough live ones. */
  private early: ScoredBars | null;
  private standing: ForecastEvent | null = null;
  /** How often the model broke down, leaving the bars that followed without a forecast. */
  breakdowns: number = 0;

  constructor(levels: readonly number[]) {
    this.live = emptyBars(levels);
    this.early = emptyBars(levels);
  }

  /** The live forecasts, or all of them if the input ended before there were enough of those. */
  get scored(): ScoredBars {
    return this.early ?? this.live;
  }

  add({ event, score, outlookScores = [] }: Publication): void {
    if (event.type !== "forecast" && event.type !== "status") return;
    this.outlookScores.push(...outlookScores);
    const { standing } = this;
    this.standing = event.type === "forecast" ? event : null;
    if (event.status === "unstable") this.breakdowns++;
    const observation = observationAt(event, standing);
    if (observation === null) return;
    this.history.push(observation);
    if (standing === null || score === undefined) return;
    for (const bars of [this.early, standing.status === "live" ? this.live : null]) {
      if (bars === null) continue;
      bars.times.push(Date.parse(event.asOf));
      bars.places.push(this.history.length - 1);
      bars.observations.push(observation);
      bars.probabilities.push(score.probability);
      appendForecast(bars, standing, score.logDensity);
    }
    if (this.live.times.length >= FEWEST_SCORED) this.early = null;
  }
}

/** The bar that breaks a model brings a status, not a forecast, and must be scored like any other. */
function observationAt(event: ForecastEvent | StatusEvent, standing: ForecastEvent | null): number | null {
  if (event.type === "forecast") return event.target === "value" ? event.price : event.return;
  if (standing === null) return null;
  if (standing.target === "value") return event.price;
  return changeBetween(standing.unit === "level" ? "absolute" : "log", standing.price, event.price);
}

function emptyBars(levels: readonly number[]): ScoredBars {
  return { times: [], places: [], observations: [], probabilities: [], forecasts: emptyForecasts(levels) };
}

function appendForecast({ forecasts }: ScoredBars, { risk }: ForecastEvent, logDensity: number): void {
  forecasts.logDensities.push(logDensity);
  for (const [index, level] of forecasts.levels.entries()) {
    for (const position of POSITIONS) {
      level[position].valueAtRisk.push(risk[index]![position].var);
      level[position].shortfall.push(risk[index]![position].es ?? Number.NaN);
    }
  }
}
