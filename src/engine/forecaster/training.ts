import { RangeMeter } from "../../filter/range-meter.js";
import { InputError } from "../../input-error.js";
import { learnProfile, seasonalFactor } from "../../market/seasonality.js";
import { countMoves, type History, withoutIdleBars } from "./history.js";

const FEWEST_MOVES = 30;

export interface TrainingSet {
  readonly seasonality: number[] | null;
  /** What the filter would see of the history under that profile. */
  readonly sample: Pick<History, "observations" | "ranges" | "covariates">;
}

/** Throws an `InputError` if the price has hardly moved. */
export function trainingSetOf(history: History, seasonal: boolean): TrainingSet {
  const moves = countMoves(history);
  if (moves < FEWEST_MOVES) {
    const bars = history.observations.length;
    throw new InputError(
      `the price moved in ${moves} of ${bars} bars, and a fit needs ${FEWEST_MOVES} moves`,
    );
  }
  const { observations, ranges, covariates, minutes } = withoutIdleBars(history);
  const seasonality = seasonal ? learnProfile(sizesOf(observations, ranges), minutes) : null;
  const adjust = (value: number, row: number): number => value / seasonalFactor(seasonality, minutes[row]!);
  return {
    seasonality,
    sample: { observations: observations.map(adjust), ranges: ranges?.map(adjust), covariates },
  };
}

/** A range, where there is one, measures a bar's size with far less noise than its return does. */
function sizesOf(observations: Float64Array, ranges: Float64Array | undefined): Float64Array {
  if (ranges === undefined) return observations;
  return new RangeMeter().measureAll(observations, ranges).map((size, row) => size || observations[row]!);
}
