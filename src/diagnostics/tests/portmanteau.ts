/**
 * Tests for serial correlation whose p-values come from shuffling the series.
 *
 * Tail scores and powers of residuals are so skewed that two large ones that fall a few lags apart by
 * chance swamp a chi-squared approximation: at 2,000 observations its 1% test rejects 6% to 22% of the time.
 * In a shuffled series any run of lags is as good as the first, so one Fourier transform gives many draws.
 */
import { circularAutocovariances } from "../../numerics/autocovariance.js";
import { seededRandom } from "../../numerics/random.js";
import { centred, lagCount, lagsFor, sumOfSquares } from "./serial-correlation.js";
import type { TestResult } from "./specification-test.js";

/** Whether each autocovariance is divided by the variance, or by its own standard error. */
export type Standardisation = "plain" | "robust";

/** Escanciano and Lobato's constant for switching from Schwarz's penalty to Akaike's. */
const SWITCH = 2.4;
/** In a shorter series, circular autocovariances are too unlike the ordinary ones. */
const LEAST_OBSERVATIONS = 50;
/** So the least p-value is 1/2,000. */
const MOST_DRAWS = 1999;
/** Besag and Clifford's early stop: a p-value that is plainly not small needs few draws. */
const ENOUGH_EXCEEDANCES = 50;

/** `termsUpTo` gives one term for each lag. Without `lags`, the data choose how many count. */
export function portmanteauTest(
  series: Float64Array,
  standardisation: Standardisation,
  termsUpTo: (lags: number) => readonly number[],
  lags?: number,
): TestResult {
  const width = lags ?? lagsFor(series.length);
  const measure = (terms: readonly number[]): { statistic: number; lags: number } =>
    lags === undefined ? chooseLags(terms, series.length) : { statistic: sumOfSquares(terms), lags };
  const observed = measure(termsUpTo(width));
  const pValue = shuffledPValue(
    series,
    standardisation,
    width,
    observed.statistic,
    (terms, from) => measure(terms.slice(from, from + width)).statistic,
  );
  return {
    statistic: observed.statistic,
    pValue,
    detail: lagCount(observed.lags) + (lags === undefined ? " chosen" : ""),
  };
}

/** Escanciano and Lobato (2009). */
function chooseLags(terms: readonly number[], count: number): { statistic: number; lags: number } {
  const squares = terms.map((term) => term * term);
  const penalty = Math.max(...squares) <= SWITCH * Math.log(count) ? Math.log(count) : 2;
  let [total, statistic, lags] = [0, squares[0]!, 1];
  for (const [index, square] of squares.entries()) {
    total += square;
    if (total - statistic > penalty * (index + 1 - lags)) [statistic, lags] = [total, index + 1];
  }
  return { statistic, lags };
}

/** `statisticAt` reads the terms from `from` on as those of lags 1, 2, …; at least `width` are there. */
export function shuffledPValue(
  series: Float64Array,
  standardisation: Standardisation,
  width: number,
  observed: number,
  statisticAt: (terms: readonly number[], from: number) => number,
): number {
  if (!Number.isFinite(observed) || series.length < Math.max(LEAST_OBSERVATIONS, 4 * width))
    return Number.NaN;
  const random = seededRandom("shuffle");
  const shuffled = centred(series);
  let [draws, exceedances] = [0, 0];
  while (draws < MOST_DRAWS && exceedances < ENOUGH_EXCEEDANCES) {
    for (let last = shuffled.length - 1; last > 0; last--) {
      const other = Math.floor(random() * (last + 1));
      const value = shuffled[last]!;
      shuffled[last] = shuffled[other]!;
      shuffled[other] = value;
    }
    const terms = termsAtEveryLag(shuffled, standardisation);
    for (let from = 0; from + width <= terms.length && draws < MOST_DRAWS; from += width, draws++) {
      if (!(statisticAt(terms, from) < observed)) exceedances++;
    }
  }
  return (exceedances + 1) / (draws + 1);
}

/** Up to half the length, past which circular autocovariances repeat. */
function termsAtEveryLag(series: Float64Array, standardisation: Standardisation): number[] {
  const covariances = circularAutocovariances(series);
  const variances =
    standardisation === "robust" ? circularAutocovariances(series.map((value) => value * value)) : undefined;
  const plain = covariances[0]! ** 2 / series.length;
  const terms: number[] = [];
  for (let lag = 1; 2 * lag < series.length; lag++)
    terms.push(covariances[lag]! / Math.sqrt(variances?.[lag] ?? plain));
  return terms;
}
