/** The generalised hyperbolic's likelihood given the covariance, and its sequential maximum. */

import { inverse } from "ml-matrix";
import { dot } from "../../numerics/dot.js";
import type { Maximum } from "../../numerics/maximise.js";
import { influenceOf } from "../influence.js";
import {
  type Box,
  isOnEdge,
  maximiseLikelihood,
  type Point,
  type ShapeLikelihood,
  type Slopes,
} from "../likelihood.js";
import type { ShapeErrors, ShapeFit } from "../model.js";
import { momentRatio, type Residuals, type SkewInputs, skewInputs } from "../residuals.js";
import { levelInfluence, shapeErrorsOf } from "../shape-errors.js";
import { meanOf, meanProducts, toMatrix } from "../symmetric.js";
import { type HyperbolicFamily, hyperbolicLogDensity } from "./mixing.js";
import { type HyperbolicScores, hyperbolicScores } from "./scores.js";

/** On an asset's skew times its standard deviation given the others. Beyond it little changes. */
const MAX_SKEW = 3;

export function fitHyperbolic(family: HyperbolicFamily, residuals: Residuals): ShapeFit {
  const { point, value, converged } = maximiseHyperbolic(family, residuals);
  const errors = new HyperbolicLikelihood(family, residuals, point).errors();
  const atBound = isOnEdge(point, hyperbolicBox(family, residuals));
  return { estimates: [...point], converged, atBound, logLikelihood: value, ...errors };
}

export function hyperbolicBox(family: HyperbolicFamily, { sample, meanCovariance }: Residuals): Box {
  const precision = inverse(toMatrix(meanCovariance, sample.length));
  const limits = precision.diag().map((entry) => MAX_SKEW * Math.sqrt(entry));
  return { lower: [...family.lower, ...limits.map((limit) => -limit)], upper: [...family.upper, ...limits] };
}

export function maximiseHyperbolic(family: HyperbolicFamily, residuals: Residuals): Maximum {
  const { sample, distances } = residuals;
  const kurtosis = Math.min(2, Math.max(0.03, momentRatio(distances, sample.length, 2) - 1));
  const starts = [kurtosis, kurtosis / 1.5].map((variance) => [
    ...family.start(variance),
    ...sample.map(() => 0),
  ]);
  return maximiseLikelihood(
    (at) => new HyperbolicLikelihood(family, residuals, at),
    hyperbolicBox(family, residuals),
    starts,
  );
}

/** A point is the family's parameters, then each asset's skew. */
export class HyperbolicLikelihood implements ShapeLikelihood {
  readonly value: number = 0;
  private readonly mixing: Point;
  private readonly skew: Float64Array;
  private readonly inputs: SkewInputs;
  private known: HyperbolicScores | undefined;

  constructor(
    private readonly family: HyperbolicFamily,
    private readonly residuals: Residuals,
    point: Point,
  ) {
    const { covariance, sample, distances } = residuals;
    this.mixing = point.slice(0, family.parameters.length);
    this.skew = Float64Array.from(point.slice(family.parameters.length));
    this.inputs = skewInputs(covariance, sample, this.skew);
    const logDensity = hyperbolicLogDensity(sample.length, family.mixing(this.mixing));
    for (let bar = 0; bar < distances.length; bar++)
      this.value += logDensity(distances[bar]!, this.inputs.shocks[bar]!, this.inputs.squares[bar]!);
  }

  scores(): Float64Array[] {
    const { byMixing, byShock, bySquare } = this.derivatives();
    const { sample, covariance } = this.residuals;
    const bySkew = this.inputs.pulls.map((pull, asset) => {
      const [returns, mean, score] = [sample[asset]!, covariance.mean[asset]!, new Float64Array(pull.length)];
      for (let bar = 0; bar < pull.length; bar++)
        score[bar] = byShock[bar]! * (returns[bar]! - mean) + 2 * bySquare[bar]! * pull[bar]!;
      return score;
    });
    return [...byMixing, ...bySkew];
  }

  slopes(): Slopes {
    const { byDistance, byShock, bySquare } = this.derivatives();
    return { byDistance, skew: { values: this.skew, byShock, bySquare } };
  }

  /**
   * The first stage's errors in the level of Σ and in the means shift the scores by their covariance with
   * those parameters' own scores. For the means, that matrix is taken as a multiple of the identity, which
   * is exact without skew.
   */
  errors(): ShapeErrors {
    const size = this.skew.length;
    const { distances } = this.residuals;
    const { shocks: skewShocks, squares: skewSquares } = this.inputs;
    const { byDistance, byShock, bySquare } = this.derivatives();
    const levelScores = distances.map(
      (distance, t) => bySquare[t]! * skewSquares[t]! - byDistance[t]! * distance - size / 2,
    );
    const traces = distances.map(
      (distance, t) =>
        byShock[t]! * (2 * byDistance[t]! * distance + byShock[t]! * skewShocks[t]!) +
        2 * bySquare[t]! * (2 * byDistance[t]! * skewShocks[t]! + byShock[t]! * skewSquares[t]!),
    );
    const byMean = meanOf(traces) / size;
    const scores = this.scores();
    const level = levelInfluence(distances);
    const corrected = scores.map((score, index) => {
      const byLevel = -dot(score, levelScores) / score.length;
      const shocks = index < this.mixing.length ? null : this.shocksOf(index - this.mixing.length);
      return score.map((value, t) => value + byLevel * level[t]! + byMean * (shocks?.[t] ?? 0));
    });
    return shapeErrorsOf(influenceOf(toMatrix(meanProducts(scores), scores.length), corrected), level);
  }

  private shocksOf(asset: number): Float64Array {
    const { sample, covariance } = this.residuals;
    return sample[asset]!.map((value) => value - covariance.mean[asset]!);
  }

  private derivatives(): HyperbolicScores {
    this.known ??= hyperbolicScores(this.family, this.mixing, this.residuals.distances, this.inputs);
    return this.known;
  }
}
