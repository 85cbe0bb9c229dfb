/**
 * Sequential maximum likelihood for the generalised hyperbolic. A bar's density depends on the skew vector
 * through two numbers only, so its score needs two differences however many assets there are.
 */

import { inverse } from "ml-matrix";
import { dot } from "../../numerics/dot.js";
import { createCovarianceFilter, filterSample } from "../covariance/models.js";
import { influenceOf } from "../influence.js";
import {
  type Box,
  derivatives,
  isOnEdge,
  type LikelihoodValue,
  maximiseLikelihood,
  type Point,
  sumOf,
} from "../likelihood.js";
import type { ShapeErrors, ShapeFit } from "../model.js";
import { momentRatio, type Residuals } from "../residuals.js";
import { levelInfluence, shapeErrorsOf } from "../shape-errors.js";
import { meanOf, meanProducts, toMatrix } from "../symmetric.js";
import { type HyperbolicFamily, hyperbolicLogDensity } from "./mixing.js";

/** On an asset's skew times its standard deviation given the others. Beyond it little changes. */
const MAX_SKEW = 3;
const STEP = 1e-6;

export function fitHyperbolic(family: HyperbolicFamily, residuals: Residuals): ShapeFit {
  const { sample, distances, meanCovariance } = residuals;
  const precision = inverse(toMatrix(meanCovariance, sample.length));
  const limits = precision.diag().map((entry) => MAX_SKEW * Math.sqrt(entry));
  const box: Box = {
    lower: [...family.lower, ...limits.map((limit) => -limit)],
    upper: [...family.upper, ...limits],
  };
  const kurtosis = Math.min(2, Math.max(0.03, momentRatio(distances, sample.length, 2) - 1));
  const starts = [kurtosis, kurtosis / 1.5].map((variance) => [
    ...family.start(variance),
    ...limits.map(() => 0),
  ]);
  const { point, value, converged } = maximiseLikelihood(
    (at) => new HyperbolicLikelihood(family, residuals, at),
    box,
    starts,
  );
  const errors = new HyperbolicLikelihood(family, residuals, point).errors();
  return { estimates: [...point], converged, atBound: isOnEdge(point, box), logLikelihood: value, ...errors };
}

/** Each bar's εᵀΣ⁻¹ε, bᵀε and bᵀΣb. */
type Inputs = readonly [distances: Float64Array, skewShocks: Float64Array, skewSquares: Float64Array];

class HyperbolicLikelihood implements LikelihoodValue {
  readonly value: number;
  private readonly mixing: Point;
  private readonly inputs: Inputs;
  /** By asset, each bar's Σb. */
  private readonly pulls: Float64Array[];
  private readonly terms: Float64Array;

  constructor(
    private readonly family: HyperbolicFamily,
    private readonly residuals: Residuals,
    point: Point,
  ) {
    const { covariance, sample, distances } = residuals;
    const skew = Float64Array.from(point.slice(family.parameters.length));
    const filter = createCovarianceFilter(covariance);
    this.mixing = point.slice(0, family.parameters.length);
    this.inputs = [distances, new Float64Array(distances.length), new Float64Array(distances.length)];
    this.pulls = sample.map(() => new Float64Array(distances.length));
    filterSample(filter, sample, (shocks, bar) => {
      const pull = filter.multiply(skew);
      this.inputs[1][bar] = dot(skew, shocks);
      this.inputs[2][bar] = dot(skew, pull);
      for (let asset = 0; asset < pull.length; asset++) this.pulls[asset]![bar] = pull[asset]!;
    });
    this.terms = this.termsAt(this.mixing, this.inputs);
    this.value = sumOf(this.terms);
  }

  scores(): Float64Array[] {
    const [byShock, bySquare] = [this.slopes(1), this.slopes(2)];
    const bySkew = this.pulls.map((pull, asset) => {
      const shocks = this.shocksOf(asset);
      return pull.map((entry, bar) => byShock[bar]! * shocks[bar]! + 2 * bySquare[bar]! * entry);
    });
    return [...derivatives((mixing) => this.termsAt(mixing, this.inputs), this.mixing), ...bySkew];
  }

  /**
   * The first stage's errors in the level of Σ and in the means shift the scores by their covariance with
   * those parameters' own scores. For the means, that matrix is taken as a multiple of the identity, which
   * is exact without skew.
   */
  errors(): ShapeErrors {
    const size = this.pulls.length;
    const [distances, skewShocks, skewSquares] = this.inputs;
    const [byDistance, byShock, bySquare] = [this.slopes(0), this.slopes(1), this.slopes(2)];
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

  /** By one of the inputs. Forward differences, since bᵀΣb starts at zero. */
  private slopes(input: 0 | 1 | 2): Float64Array {
    const [distances, skewShocks, skewSquares] = this.inputs.map((series, index) =>
      index === input ? series.map((value) => value + STEP) : series,
    );
    const nudged = this.termsAt(this.mixing, [distances!, skewShocks!, skewSquares!]);
    return nudged.map((term, bar) => (term - this.terms[bar]!) / STEP);
  }

  private termsAt(mixing: Point, [distances, skewShocks, skewSquares]: Inputs): Float64Array {
    const logDensity = hyperbolicLogDensity(this.pulls.length, this.family.mixing(mixing));
    return distances.map((distance, bar) => logDensity(distance, skewShocks[bar]!, skewSquares[bar]!));
  }
}
