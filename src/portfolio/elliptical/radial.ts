import gammaln from "@stdlib/math-base-special-gammaln";
import { derivatives } from "../likelihood.js";
import type { EllipticalFamily, EllipticalShape } from "./family.js";

const LOG_STEP = 1e-4;

/** A function of the shape and of each bar's distance. */
export type DistanceFunction = (shape: EllipticalShape, distances: Float64Array) => Float64Array[];

export function logDensities(
  family: EllipticalFamily,
  size: number,
  shape: EllipticalShape,
  distances: Float64Array,
): Float64Array {
  const logDensity = family.logDensity(size, shape);
  const terms = new Float64Array(distances.length);
  for (let bar = 0; bar < terms.length; bar++) terms[bar] = logDensity(distances[bar]!);
  return terms;
}

/** The log density's derivatives by the shape parameters. */
export function shapeScores(family: EllipticalFamily, size: number): DistanceFunction {
  return (shape, distances) => derivatives((at) => logDensities(family, size, at, distances), shape);
}

/** The log density's derivative by the log level of Σ. */
export function levelScores(
  family: EllipticalFamily,
  size: number,
  shape: EllipticalShape,
  distances: Float64Array,
): Float64Array {
  const [slopes] = byLogDistance((at, scaled) => [logDensities(family, size, at, scaled)], shape, distances);
  return slopes!.map((slope) => -slope - size / 2);
}

export function byLogDistance(
  statistic: DistanceFunction,
  shape: EllipticalShape,
  distances: Float64Array,
): Float64Array[] {
  const [below, above] = [-LOG_STEP, LOG_STEP].map((step) => statistic(shape, rescaled(distances, -step)));
  return above!.map((series, row) =>
    series.map((value, bar) => (value - below![row]![bar]!) / (2 * LOG_STEP)),
  );
}

/** The distances if Σ were exp(logLevel) times as large. */
export function rescaled(distances: Float64Array, logLevel: number): Float64Array {
  const factor = Math.exp(-logLevel);
  return distances.map((distance) => distance * factor);
}

export interface RadialRule {
  readonly distances: Float64Array;
  /** E[x · y], given both at the rule's distances. */
  expectProduct(x: Float64Array, y: Float64Array): number;
}

/** Expectations under the distribution itself: the trapezium rule in the log distance, to about 1e-9. */
export function radialRule(family: EllipticalFamily, size: number, shape: EllipticalShape): RadialRule {
  const step = 0.05;
  const distances = Float64Array.from({ length: 2001 }, (_, node) => size * Math.exp((node - 1000) * step));
  const constant = (size / 2) * Math.log(Math.PI) - gammaln(size / 2);
  const weights = logDensities(family, size, shape, distances).map(
    (logDensity, node) => step * Math.exp(constant + logDensity + (size / 2) * Math.log(distances[node]!)),
  );
  const expectProduct = (x: Float64Array, y: Float64Array): number =>
    weights.reduce((sum, weight, node) => (weight > 0 ? sum + weight * x[node]! * y[node]! : sum), 0);
  return { distances, expectProduct };
}
