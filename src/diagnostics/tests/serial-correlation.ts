/**
 * Tests on one series. A portmanteau statistic is a sum of squares, one for each lag, so each test is
 * given by its terms, which are standard normal under the null.
 */

import { meanOf } from "../../estimation/sample.js";
import { dot } from "../../numerics/dot.js";
import { chiSquaredSurvival, cramerVonMisesSurvival } from "../../numerics/test-distributions.js";
import type { TestResult } from "./specification-test.js";

const MOST_LAGS = 20;

export function lagsFor(count: number): number {
  return Math.max(1, Math.min(MOST_LAGS, Math.floor(count / 10)));
}

export function centred(series: Float64Array): Float64Array {
  const mean = meanOf(series);
  return series.map((value) => value - mean);
}

export function boxLjungTerms(series: Float64Array, lags: number): number[] {
  const deviations = centred(series);
  const count = series.length;
  const variation = dot(deviations, deviations);
  return byLag(
    lags,
    (lag) =>
      (dot(deviations, deviations, lag) / variation) * Math.sqrt((count * (count + 2)) / (count - lag)),
  );
}

/** Each autocovariance over its own standard error, which holds for any martingale difference. */
export function robustTerms(series: Float64Array, lags: number): number[] {
  const deviations = centred(series);
  const squares = deviations.map((value) => value * value);
  return byLag(lags, (lag) => dot(deviations, deviations, lag) / Math.sqrt(dot(squares, squares, lag)));
}

export function byLag<Value>(lags: number, at: (lag: number) => Value): Value[] {
  return Array.from({ length: lags }, (_, index) => at(index + 1));
}

export function sumOfSquares(terms: readonly number[]): number {
  return terms.reduce((total, term) => total + term * term, 0);
}

/** For bounded scores. One degree of freedom goes for each dynamic parameter that was fitted to them. */
export function chiSquaredTest(terms: readonly number[], fitted: number): TestResult {
  const statistic = sumOfSquares(terms);
  const pValue = chiSquaredSurvival(statistic, Math.max(1, terms.length - fitted));
  return { statistic, pValue, detail: lagCount(terms.length) };
}

/** Nyblom (1989): do the partial sums of the scores wander more than a Brownian bridge would? */
export function nyblomTest(scores: Float64Array): TestResult {
  const deviations = centred(scores);
  let [partial, total] = [0, 0];
  for (const value of deviations) {
    partial += value;
    total += partial * partial;
  }
  const statistic = total / (scores.length * dot(deviations, deviations));
  return { statistic, pValue: cramerVonMisesSurvival(statistic) };
}

/** Newey and West (1987), with Bartlett weights and their rule of thumb for the bandwidth. */
export function standardErrorOfMean(series: Float64Array): number {
  const deviations = centred(series);
  const bandwidth = Math.floor(4 * (series.length / 100) ** (2 / 9));
  let variation = dot(deviations, deviations);
  for (let lag = 1; lag <= bandwidth; lag++) {
    variation += 2 * (1 - lag / (bandwidth + 1)) * dot(deviations, deviations, lag);
  }
  return Math.sqrt(variation) / series.length;
}

export function lagCount(lags: number): string {
  return lags === 1 ? "1 lag" : `${lags} lags`;
}
