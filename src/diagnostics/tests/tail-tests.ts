/** Palumbo's tests for a moving tail. Each asks whether the tail's fitted scores carry news of the next one. */
import { FIRST_SHAPE, type FittedPath } from "../fitted-path.js";
import { type TailShapes, tailsOf } from "../tails.js";
import { hasMovingShape } from "../variants.js";
import { portmanteauTest, shuffledPValue } from "./portmanteau.js";
import { type Direction, ScoreTest } from "./score-test.js";
import { boxLjungTerms, byLag, centred, lagsFor, nyblomTest } from "./serial-correlation.js";
import { describeTest, type SpecificationTest, type TestResult } from "./specification-test.js";

/** The persistences of the alternatives that GAS-LM tries. */
const PERSISTENCES = [0, 0.8, 0.95, 0.99];

/** Box-Ljung and Nyblom, which need only the scores and so serve a moving tail too. */
export function tailScoreTests(path: FittedPath, lags?: number): SpecificationTest[] {
  return tailsOf(path.family).flatMap((tail) => scoreOnlyTests(path, tail, lags));
}

/** For constant shapes. Adds the two LM tests, which allow for the estimation of every other parameter. */
export function fixedTailTests(path: FittedPath, lags?: number): SpecificationTest[] {
  const test = new ScoreTest(path);
  return tailsOf(path.family).flatMap((tail) => {
    const scores = tailScores(path, tail);
    const movedBy = (moves: Float64Array): Direction =>
      new Map(tail.indices.map((index) => [FIRST_SHAPE + index, moves]));
    const termsUpTo = (most: number): number[] =>
      test.terms(byLag(most, (lag) => movedBy(delayed(scores, lag))));
    return [
      ...scoreOnlyTests(path, tail, lags),
      describe(path, tail, "lm", portmanteauTest(scores, "plain", termsUpTo, lags)),
      describe(
        path,
        tail,
        "gas-lm",
        gasTest(scores, (moves) => test.terms([movedBy(moves)])[0]!),
      ),
    ];
  });
}

function scoreOnlyTests(path: FittedPath, tail: TailShapes, lags: number | undefined): SpecificationTest[] {
  const scores = tailScores(path, tail);
  return [
    describe(
      path,
      tail,
      "box-ljung",
      portmanteauTest(scores, "plain", (most) => boxLjungTerms(scores, most), lags),
    ),
    describe(path, tail, "nyblom", nyblomTest(scores)),
  ];
}

/** The largest LM statistic against a score-driven tail, whose persistence the null leaves unidentified. */
function gasTest(scores: Float64Array, termFor: (moves: Float64Array) => number): TestResult {
  const squares = PERSISTENCES.map((persistence) => {
    const state = new Float64Array(scores.length);
    for (let t = 1; t < state.length; t++) state[t] = persistence * state[t - 1]! + scores[t - 1]!;
    return termFor(state) ** 2;
  });
  const statistic = Math.max(...squares);
  const pValue = shuffledPValue(scores, "plain", lagsFor(scores.length), statistic, (terms, from) =>
    Math.max(...PERSISTENCES.map((persistence) => discountedSquare(terms, from, persistence))),
  );
  return {
    statistic,
    pValue,
    detail: `strongest at persistence ${PERSISTENCES[squares.indexOf(statistic)]}`,
  };
}

/** The same statistic in terms of autocorrelations. */
function discountedSquare(terms: readonly number[], from: number, persistence: number): number {
  let [total, variance] = [0, 0];
  for (let at = from, weight = 1; at < terms.length && weight > 0.02; at++, weight *= persistence) {
    total += weight * terms[at]!;
    variance += weight * weight;
  }
  return (total * total) / variance;
}

function tailScores(path: FittedPath, { indices }: TailShapes): Float64Array {
  const columns = indices.map((index) => path.scores[FIRST_SHAPE + index]!);
  return centred(columns.reduce((total, column) => total.map((value, t) => value + column[t]!)));
}

function delayed(series: Float64Array, lag: number): Float64Array {
  const shifted = new Float64Array(series.length);
  shifted.set(series.subarray(0, series.length - lag), lag);
  return shifted;
}

function describe(
  { fit }: FittedPath,
  { side }: TailShapes,
  method: string,
  outcome: TestResult,
): SpecificationTest {
  const tail = side === "both" ? "the tails" : `the ${side} tail`;
  const change = method === "nyblom" ? "slow drift" : "movement";
  return hasMovingShape(fit.model)
    ? describeTest(`remaining-tail.${side}.${method}`, outcome, {
        rejected: `The model misses some ${change} in ${tail}`,
        kept: `No ${change} is left in ${tail} that the model fails to follow`,
      })
    : describeTest(`fixed-tail.${side}.${method}`, outcome, {
        rejected: `Constant shapes are rejected: there is ${change} in ${tail}`,
        kept: `With constant shapes there is no sign of ${change} in ${tail}`,
      });
}
