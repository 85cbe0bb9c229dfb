/**
 * Mencía and Sentana's proposition 8: Student's t against the symmetric generalised hyperbolic. The
 * likelihood's second derivative in that direction is size − distance, plus a multiple of the level's score.
 * Its residual on the t's own scores is standard normal in the limit. But the distances' mean is so skewed
 * that the limit is far off at any usual length, so the p-value comes from samples drawn from the fitted t.
 */
import trigamma from "@stdlib/math-base-special-trigamma";
import { drawGamma, seededRandom } from "../../numerics/random.js";
import { normalQuantile } from "../../numerics/test-distributions.js";
import { meanOf } from "../symmetric.js";
import { rescaled } from "./radial.js";
import { studentT } from "./student-t.js";

/** Of the inverse degrees. The test needs a fourth moment, and has nothing to measure near the normal. */
const RANGE = [0.01, 0.24] as const;
/** So the least p-value is 0.002. */
const MOST_DRAWS = 499;
/** Besag and Clifford's early stop: a p-value that is plainly not small needs few draws. */
const ENOUGH_EXCEEDANCES = 20;

export interface TailTest {
  readonly statistic: number;
  readonly pValue: number;
  /** The standard normal value with that p-value. Beyond the largest draw it grows in proportion. */
  readonly deviate: number;
}

interface Evaluation {
  readonly statistic: number;
  /** Fisher scoring's step towards the t's maximum likelihood. */
  readonly byLogLevel: number;
  readonly byInverseDegrees: number;
}

/** `distances` and `inverseDegrees` are those of a fit of the t. Null outside the test's range. */
export function studentTailTest(
  distances: Float64Array,
  size: number,
  inverseDegrees: number,
): TailTest | null {
  if (!isInRange(inverseDegrees)) return null;
  const { statistic } = evaluateTail(distances, size, inverseDegrees);
  // One seed for all samples would give them all the same error.
  const random = seededRandom(statistic.toPrecision(3));
  const degrees = 1 / inverseDegrees;
  let [draws, exceedances, largest] = [0, 0, 0];
  while (draws < MOST_DRAWS && exceedances < ENOUGH_EXCEEDANCES) {
    const drawn = distances.map(
      () => ((degrees - 2) * drawGamma(random, size / 2)) / drawGamma(random, degrees / 2),
    );
    const simulated = refitted(drawn, size, inverseDegrees);
    if (simulated === null) continue;
    draws++;
    largest = Math.max(largest, simulated);
    if (simulated >= statistic) exceedances++;
  }
  const pValue = (exceedances + 1) / (draws + 1);
  return {
    statistic,
    pValue,
    deviate: -normalQuantile(pValue) * (exceedances === 0 ? statistic / largest : 1),
  };
}

export function evaluateTail(distances: Float64Array, size: number, inverseDegrees: number): Evaluation {
  const { byDistance, byShape } = studentT.scores!(size, [inverseDegrees]);
  let levelScore = -size / 2;
  let shapeScore = 0;
  for (let bar = 0; bar < distances.length; bar++) {
    const distance = distances[bar]!;
    levelScore -= (distance * byDistance(distance)) / distances.length;
    shapeScore += byShape[0]!(distance) / distances.length;
  }
  const [ofLevel, cross, ofShape] = information(size, 1 / inverseDegrees);
  const determinant = ofLevel * ofShape - cross * cross;
  const byLogLevel = (ofShape * levelScore - cross * shapeScore) / determinant;
  const byInverseDegrees = (ofLevel * shapeScore - cross * levelScore) / determinant;
  // The distance's mean is `size` times the level, whatever the shape, which gives its covariance with the scores.
  const spread = size * (size + 2) * studentT.momentRatio(size, [inverseDegrees], 2) - size * size;
  const variance = spread - (size * size * ofShape) / determinant;
  const residual = size * (1 + byLogLevel) - meanOf(distances);
  return { statistic: residual * Math.sqrt(distances.length / variance), byLogLevel, byInverseDegrees };
}

/** The statistic of a sample drawn from the t, at its own estimates: one step of scoring from the truth. */
function refitted(drawn: Float64Array, size: number, truth: number): number | null {
  const { byLogLevel, byInverseDegrees } = evaluateTail(drawn, size, truth);
  const estimate = truth + byInverseDegrees;
  return isInRange(estimate) ? evaluateTail(rescaled(drawn, byLogLevel), size, estimate).statistic : null;
}

function isInRange(inverseDegrees: number): boolean {
  return inverseDegrees >= RANGE[0] && inverseDegrees <= RANGE[1];
}

/** Of the log level and the inverse degrees, packed, from that of the t's log squared scale and degrees. */
function information(size: number, degrees: number): [number, number, number] {
  const total = size + degrees;
  const ofScale = (size * degrees) / (2 * (total + 2));
  const cross = -size / (total * (total + 2));
  const ofDegrees =
    (trigamma(degrees / 2) - trigamma(total / 2)) / 4 -
    (size * (total + 4)) / (2 * degrees * total * (total + 2));
  const slope = 2 / (degrees * (degrees - 2));
  return [
    ofScale,
    -(degrees ** 2) * (cross + slope * ofScale),
    degrees ** 4 * (ofDegrees + slope * (2 * cross + slope * ofScale)),
  ];
}
