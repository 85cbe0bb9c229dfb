import { dot } from "../../numerics/dot.js";
import { centred, influenceOf } from "../influence.js";
import { type Box, type LikelihoodValue, maximiseLikelihood, type Point } from "../likelihood.js";
import { meanOf, meanProducts, toMatrix } from "../symmetric.js";
import type { CovarianceFit } from "./filter.js";
import { Garch, type GarchParameters } from "./garch.js";

export const MAX_PERSISTENCE = 0.999;

/**
 * The constant over the sample variance, the reaction, and the memory's share of the persistence left.
 * Without a floor on the reaction, a short sample can be fitted by a variance that only drifts from its
 * start and never answers to news.
 */
export const GARCH_BOX: Box = { lower: [1e-5, 0.01, 0], upper: [2, 0.6, 1] };

const STARTS: readonly Point[] = [
  [0.03, 0.07, 0.97],
  [0.005, 0.03, 0.996],
  [0.3, 0.15, 0.65],
];

export interface GarchResiduals {
  /** The shocks over their conditional standard deviations. */
  readonly standardised: Float64Array;
  /** For reaction and memory: the mean sensitivity of the log variance, and each bar's influence. */
  readonly centres: readonly number[];
  readonly influences: readonly Float64Array[];
}

export function garchAt([constant, reaction, share]: Point, start: number): GarchParameters {
  return {
    constant: constant! * start,
    reaction: reaction!,
    memory: share! * (MAX_PERSISTENCE - reaction!),
    start,
  };
}

export function garchPoint({ constant, reaction, memory, start }: GarchParameters): Point {
  return [constant / start, reaction, memory / (MAX_PERSISTENCE - reaction)];
}

/** Gaussian pseudo-maximum likelihood, for shocks with a mean of zero. */
export function fitGarch(shocks: Float64Array): CovarianceFit<GarchParameters> {
  const start = dot(shocks, shocks) / shocks.length;
  const { point, converged } = maximiseLikelihood((at) => evaluate(at, start, shocks), GARCH_BOX, STARTS);
  return { parameters: garchAt(point, start), converged };
}

export function garchResiduals(parameters: GarchParameters, shocks: Float64Array): GarchResiduals {
  const { variances, byReaction, byMemory } = pathOf(parameters, shocks);
  const standardised = shocks.map((shock, bar) => shock / Math.sqrt(variances[bar]!));
  // To first order, the fit regresses the squared standardised shocks on these sensitivities.
  const regressors = [byReaction, byMemory].map(centred);
  const scores = regressors.map((series) =>
    series.map((value, bar) => value * (standardised[bar]! ** 2 - 1)),
  );
  const influences = influenceOf(toMatrix(meanProducts(regressors), 2), scores);
  return { standardised, centres: [byReaction, byMemory].map(meanOf), influences };
}

/** The variances, and the derivatives of their logs. */
interface Path {
  readonly variances: Float64Array;
  readonly byReaction: Float64Array;
  readonly byMemory: Float64Array;
}

function pathOf(parameters: GarchParameters, shocks: Float64Array): Path {
  const garch = new Garch(parameters);
  const variances = new Float64Array(shocks.length);
  const byReaction = new Float64Array(shocks.length);
  const byMemory = new Float64Array(shocks.length);
  for (let bar = 0; bar < shocks.length; bar++) {
    variances[bar] = garch.variance;
    byReaction[bar] = garch.byReaction / garch.variance;
    byMemory[bar] = garch.byMemory / garch.variance;
    garch.update(shocks[bar]!);
  }
  return { variances, byReaction, byMemory };
}

function evaluate(point: Point, start: number, shocks: Float64Array): LikelihoodValue {
  const parameters = garchAt(point, start);
  const { variances, byReaction, byMemory } = pathOf(parameters, shocks);
  let value = 0;
  for (let bar = 0; bar < shocks.length; bar++) {
    value -= (Math.log(variances[bar]! / start) + shocks[bar]! ** 2 / variances[bar]!) / 2;
  }
  const scores = (): Float64Array[] => {
    const series = point.map(() => new Float64Array(shocks.length));
    for (let bar = 0, byConstant = 0; bar < shocks.length; bar++) {
      const surprise = (shocks[bar]! ** 2 / variances[bar]! - 1) / 2;
      series[0]![bar] = (surprise * byConstant) / variances[bar]!;
      series[1]![bar] = surprise * (byReaction[bar]! - point[2]! * byMemory[bar]!);
      series[2]![bar] = surprise * byMemory[bar]! * (MAX_PERSISTENCE - parameters.reaction);
      byConstant = start + parameters.memory * byConstant;
    }
    return series;
  };
  return { value, scores };
}
