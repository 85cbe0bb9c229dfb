import { learnProfile, seasonalFactor } from "../../market/seasonality.js";
import type { History } from "./history.js";

export interface TrainingSet {
  readonly seasonality: number[] | null;
  /** What the filter would see of the history under that profile. */
  readonly sample: Pick<History, "observations" | "covariates">;
}

export function trainingSetOf(history: History, seasonal: boolean): TrainingSet {
  const seasonality = seasonal ? learnProfile(history.observations, history.minutes) : null;
  const observations = history.observations.map(
    (value, row) => value / seasonalFactor(seasonality, history.minutes[row]!),
  );
  return { seasonality, sample: { observations, covariates: history.covariates } };
}
