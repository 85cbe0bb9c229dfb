import { InputError } from "../../input-error.js";
import { learnProfile, seasonalFactor } from "../../market/seasonality.js";
import { countMoves, type History, withoutIdleBars } from "./history.js";

const FEWEST_MOVES = 30;

export interface TrainingSet {
  readonly seasonality: number[] | null;
  /** What the filter would see of the history under that profile. */
  readonly sample: Pick<History, "observations" | "covariates">;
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
  const { observations, covariates, minutes } = withoutIdleBars(history);
  const seasonality = seasonal ? learnProfile(observations, minutes) : null;
  const adjusted = observations.map((value, row) => value / seasonalFactor(seasonality, minutes[row]!));
  return { seasonality, sample: { observations: adjusted, covariates } };
}
