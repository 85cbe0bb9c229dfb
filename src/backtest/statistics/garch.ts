/** GARCH(1,1) with a constant mean and Student t innovations, by maximum likelihood with analytic scores. */
import digamma from "@stdlib/math-base-special-digamma";
import gammaln from "@stdlib/math-base-special-gammaln";
import { Matrix } from "ml-matrix";
import type { Range } from "../../numerics/interpolation.js";
import { maximise, type Objective } from "../../numerics/maximise.js";
import { sum } from "./coverage.js";

export interface RivalGarch {
  readonly mean: number;
  readonly constant: number;
  /** The weight of the last squared shock. */
  readonly reaction: number;
  /** The weight of the last variance. */
  readonly memory: number;
  readonly degrees: number;
}

// The search is over mean, constant, persistence, the reaction's share of it, and inverse degrees of
// freedom, for returns of unit variance. Stationarity is then a plain bound.
const BOUNDS: readonly Range[] = [
  [-1, 1],
  [1e-6, 2],
  [0.01, 0.9999],
  [0, 1],
  [1 / 500, 1 / 2.05],
];
const START: readonly number[] = [0, 0.03, 0.97, 0.08, 1 / 7];
const SIZE = START.length;

export function fitGarch(returns: readonly number[]): RivalGarch {
  const unit = Math.sqrt(meanSquare(returns)) || 1;
  const standardised = Float64Array.from(returns, (value) => value / unit);
  const { point } = maximise(likelihood(standardised), START, {
    bounds: BOUNDS,
    tolerance: 1e-4,
    maxIterations: 100,
  });
  const garch = garchAt(point);
  return { ...garch, mean: garch.mean * unit, constant: garch.constant * unit * unit };
}

export function nextVariance(
  { mean, constant, reaction, memory }: RivalGarch,
  variance: number,
  observed: number,
): number {
  return constant + reaction * (observed - mean) ** 2 + memory * variance;
}

/** The recursion starts from this. */
export function meanSquare(returns: readonly number[]): number {
  return sum(returns.map((value) => value * value)) / returns.length;
}

/** Of Student's t scaled to unit variance. */
export function studentLogDensity(degrees: number): (shock: number) => number {
  const constant = gammaln((degrees + 1) / 2) - gammaln(degrees / 2) - Math.log(Math.PI * (degrees - 2)) / 2;
  return (shock) => constant - ((degrees + 1) / 2) * Math.log1p((shock * shock) / (degrees - 2));
}

function garchAt([
  mean = 0,
  constant = 0,
  persistence = 0,
  share = 0,
  inverseDegrees = 0,
]: readonly number[]): RivalGarch {
  return {
    mean,
    constant,
    reaction: persistence * share,
    memory: persistence * (1 - share),
    degrees: 1 / inverseDegrees,
  };
}

function likelihood(returns: Float64Array): Objective {
  const scores = new Float64Array(SIZE * returns.length);
  const gradient = new Array<number>(SIZE);
  return {
    value: (point) => evaluate(returns, point, scores),
    gradient(): number[] {
      gradient.fill(0);
      for (let at = 0; at < scores.length; at += SIZE)
        for (let i = 0; i < SIZE; i++) gradient[i]! += scores[at + i]!;
      return [...gradient];
    },
    curvature(): Matrix {
      const products = new Float64Array(SIZE * SIZE);
      for (let at = 0; at < scores.length; at += SIZE) {
        for (let i = 0; i < SIZE; i++)
          for (let j = 0; j < SIZE; j++) products[i * SIZE + j]! += scores[at + i]! * scores[at + j]!;
      }
      return Matrix.from1DArray(SIZE, SIZE, products);
    },
  };
}

/** The log-likelihood. Each observation's derivatives are left in `scores`. */
function evaluate(returns: Float64Array, point: readonly number[], scores: Float64Array): number {
  const { mean, constant, reaction, memory, degrees } = garchAt(point);
  const [, , persistence = 0, share = 0] = point;
  const constantSlope = (digamma((degrees + 1) / 2) - digamma(degrees / 2) - 1 / (degrees - 2)) / 2;
  let total = returns.length * studentLogDensity(degrees)(0);
  let variance = 1;
  // The variance's derivatives.
  let [byMean, byConstant, byReaction, byMemory] = [0, 0, 0, 0];
  for (let bar = 0, at = 0; bar < returns.length; bar++, at += SIZE) {
    const shock = returns[bar]! - mean;
    const ratio = (shock * shock) / (variance * (degrees - 2));
    const logKernel = Math.log(1 + ratio);
    const weight = (degrees + 1) / (1 + ratio);
    const byVariance = (weight * ratio - 1) / (2 * variance);
    total -= (Math.log(variance) + (degrees + 1) * logKernel) / 2;
    scores[at] = byVariance * byMean + (weight * shock) / (variance * (degrees - 2));
    scores[at + 1] = byVariance * byConstant;
    scores[at + 2] = byVariance * (share * byReaction + (1 - share) * byMemory);
    scores[at + 3] = byVariance * persistence * (byReaction - byMemory);
    scores[at + 4] =
      -degrees * degrees * (constantSlope - logKernel / 2 + (weight * ratio) / (2 * (degrees - 2)));
    byMean = memory * byMean - 2 * reaction * shock;
    byConstant = memory * byConstant + 1;
    byReaction = memory * byReaction + shock * shock;
    byMemory = memory * byMemory + variance;
    variance = constant + reaction * shock * shock + memory * variance;
  }
  return total;
}
