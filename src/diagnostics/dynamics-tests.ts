/** Do the fitted scores still carry information about the next observation? */
import { FIRST_SHAPE, type FittedPath, LOCATION, LOG_SCALE } from "./fitted-path.js";
import {
  type Direction,
  estimatedDirections,
  outerProductTerms,
  sampleInformation,
  scoreTerms,
} from "./score-test.js";
import {
  boxLjungTerms,
  byLag,
  centred,
  fixedLagTest,
  lagsFor,
  nyblomTest,
  portmanteauTest,
} from "./serial-correlation.js";
import { describeTest, type Outcome, type Readings, type SpecificationTest } from "./specification-test.js";
import { type Tail, tailsOf } from "./tails.js";

function tailScores(path: FittedPath, { indices }: Tail): Float64Array {
  const total = new Float64Array(path.count);
  for (const index of indices) {
    const scores = path.scores[FIRST_SHAPE + index]!;
    for (let t = 0; t < total.length; t++) total[t]! += scores[t]!;
  }
  return total;
}

export function tailBoxLjung(path: FittedPath, tail: Tail, lags?: number): Outcome {
  return portmanteauTest((most) => boxLjungTerms(tailScores(path, tail), most), path.count, lags);
}

/** Box-Ljung and Nyblom, which need only the scores. */
export function quickTailTests(path: FittedPath, tail: Tail, lags?: number): SpecificationTest[] {
  return [
    describeTest(`tail.${tail.side}.box-ljung`, tailBoxLjung(path, tail, lags), readingsFor(path, tail)),
    describeTest(`tail.${tail.side}.nyblom`, nyblomTest(tailScores(path, tail)), {
      rejected: `The weight of ${nameOf(tail)} drifts over the sample`,
      kept: `No sign that the weight of ${nameOf(tail)} drifts over the sample`,
    }),
  ];
}

/** Adds Palumbo's full LM test and GAS-LM, which allow for the estimation of every other parameter. */
export function tailTests(path: FittedPath, lags?: number): SpecificationTest[] {
  const estimated = estimatedDirections(path);
  const information = sampleInformation(path);
  return tailsOf(path.family).flatMap((tail) => {
    const test = (method: string, termsOf: (lagged: Direction[]) => number[]): SpecificationTest => {
      const outcome = portmanteauTest(
        (most) => termsOf(laggedDirections(path, tail, most)),
        path.count,
        lags,
      );
      return describeTest(`tail.${tail.side}.${method}`, outcome, readingsFor(path, tail));
    };
    return [
      ...quickTailTests(path, tail, lags),
      test("lm", (lagged) => scoreTerms(path, estimated, lagged, information)),
      test("gas-lm", (lagged) => outerProductTerms(path, estimated, lagged)),
    ];
  });
}

/** Harvey and Lange's Box-Ljung tests on the scores of the scale and the location. */
export function scaleAndLocationTests(
  { scores, fit, family, count }: FittedPath,
  lags: number = lagsFor(count),
): SpecificationTest[] {
  const fitted = (equation: RegExp): number =>
    Object.keys(fit.parameters).filter(
      (name) => equation.test(name) && /\.(persistence|response)$/.test(name),
    ).length;
  const scale = describeTest(
    "scale.box-ljung",
    fixedLagTest(boxLjungTerms(scores[LOG_SCALE]!, lags), fitted(/^scale/)),
    {
      rejected: "The scale misses some of the clustering of large and small values",
      kept: "No clustering is left that the scale fails to follow",
    },
  );
  if (family.support === "positive") return [scale];
  const terms = boxLjungTerms(scores[LOCATION]!, lags);
  return [
    scale,
    describeTest("location.box-ljung", fixedLagTest(terms, fitted(/^location/)), {
      rejected: "The direction of the next return is partly predictable beyond the model",
      kept: "No sign that the direction of the next return is predictable beyond the model",
    }),
  ];
}

/** The alternative: the tail is moved by its own score of 1, 2, … observations ago. */
function laggedDirections(path: FittedPath, tail: Tail, lags: number): Direction[] {
  const scores = centred(tailScores(path, tail));
  return byLag(lags, (lag) => {
    const moves = new Float64Array(path.count);
    moves.set(scores.subarray(0, path.count - lag), lag);
    return new Map(tail.indices.map((index) => [FIRST_SHAPE + index, moves]));
  });
}

function readingsFor({ trace }: FittedPath, tail: Tail): Readings {
  const moves = tail.indices.some((index) => trace.shapes[index]!.some((value, _, all) => value !== all[0]));
  return moves
    ? {
        rejected: `The model misses some of the movement in ${nameOf(tail)}`,
        kept: `No movement is left in ${nameOf(tail)} that the model fails to follow`,
      }
    : {
        rejected: `The weight of ${nameOf(tail)} moves over time, and this model holds it fixed`,
        kept: `No sign that the weight of ${nameOf(tail)} moves over time`,
      };
}

function nameOf({ side }: Tail): string {
  return side === "both" ? "the tails" : `the ${side} tail`;
}
