/**
 * The sequential estimators of Amengual, Fiorentini and Sentana. Each sets the mean of some statistic of
 * the distances to zero. Its standard errors are that statistic's sandwich, after taking out the part that
 * the first stage's error in the level of Σ explains (their proposition 6), and so hold for a wrong family.
 */
import { Matrix } from "ml-matrix";
import type { ShapeEstimator } from "../choices.js";
import { influenceOf } from "../influence.js";
import { byDifferences, isOnEdge, maximiseLikelihood, type Point, sumOf } from "../likelihood.js";
import type { ShapeErrors, ShapeFit } from "../model.js";
import { momentRatio, normalMoment } from "../residuals.js";
import { levelInfluence, shapeErrorsOf } from "../shape-errors.js";
import { meanOf } from "../symmetric.js";
import { admit, type EllipticalFamily, type EllipticalShape, type Region } from "./family.js";
import { type GmmSolution, solveGmm } from "./gmm.js";
import {
  byLogDistance,
  type DistanceFunction,
  levelScores,
  logDensities,
  radialRule,
  shapeScores,
} from "./radial.js";

const NEWTON_STEPS = 12;

interface Solution {
  readonly point: Point;
  readonly converged: boolean;
  readonly statistic: DistanceFunction;
}

/** Estimates of one family's shape from one sample's distances. */
export class ShapeProblem {
  readonly region: Region;

  constructor(
    private readonly family: EllipticalFamily,
    private readonly size: number,
    private readonly distances: Float64Array,
  ) {
    this.region = family.region(size);
  }

  estimate(estimator: Exclude<ShapeEstimator, "joint-ml">): ShapeFit {
    if (this.family.parameters.length === 0)
      return this.fitAt({ point: [], converged: true, statistic: () => [] });
    if (estimator === "polynomial-moments") return this.fitAt(this.polynomialMoments());
    if (estimator === "gmm") return this.fitAt(this.gmm());
    const likeliest = this.sequentialMl();
    return this.fitAt(estimator === "sequential-ml" ? likeliest : this.efficientMoments(likeliest));
  }

  /** For a point found by joint ML, which has the same asymptotic distribution as efficient moments. */
  adopt(point: Point, converged: boolean): ShapeFit {
    return this.fitAt({ point, converged, statistic: this.efficientScores(this.region.toShape(point)) });
  }

  gmm(): GmmSolution {
    const first = this.family.parameters.length === 0 ? [] : this.sequentialMl().point;
    return solveGmm(this.family, this.size, this.distances, first);
  }

  private sequentialMl(): Solution {
    const { family, size, distances, region } = this;
    const terms = (point: Point): Float64Array =>
      logDensities(family, size, region.toShape(point), distances);
    const starts = [this.polynomialMoments().point, ...region.starts];
    const { point, converged } = maximiseLikelihood(byDifferences(terms, region), region, starts);
    return { point, converged, statistic: shapeScores(family, size) };
  }

  /**
   * With the distances scaled to their theoretical mean, the first orthogonal polynomial has a sample mean
   * of zero. The next ones then vanish exactly when the raw moments match, which has a closed form.
   */
  private polynomialMoments(): Solution {
    const { family, size, distances, region } = this;
    const shape = family.fromMoments(size, momentRatio(distances, size, 2), momentRatio(distances, size, 3));
    const statistic: DistanceFunction = (at, values) =>
      at.map((_, index) => {
        const [moment, ratio] = [normalMoment(size, index + 2), family.momentRatio(size, at, index + 2)];
        return values.map((distance) => distance ** (index + 2) / moment - ratio);
      });
    return { point: admit(region, shape), converged: true, statistic };
  }

  /** Newton's method from the sequential ML estimate, which stands if it is on the region's edge. */
  private efficientMoments(likeliest: Solution): Solution {
    const { region, distances } = this;
    if (isOnEdge(likeliest.point, region)) return likeliest;
    let { point } = likeliest;
    const statistic = this.efficientScores(region.toShape(point));
    for (let step = 0; step < NEWTON_STEPS && !isOnEdge(point, region); step++) {
      const shape = region.toShape(point);
      const moves = influenceOf(this.slopes(statistic, shape), statistic(shape, distances)).map(meanOf);
      point = admit(
        region,
        shape.map((value, i) => value + moves[i]!),
      );
      if (moves.every((move, i) => Math.abs(move) < 1e-5 * Math.max(0.1, Math.abs(shape[i]!)))) {
        return { point, converged: true, statistic };
      }
    }
    return { point, converged: false, statistic };
  }

  /** The shape's scores less their regression, under the distribution at `near`, on the level's (their 17). */
  private efficientScores(near: EllipticalShape): DistanceFunction {
    const { family, size } = this;
    const scores = shapeScores(family, size);
    const rule = radialRule(family, size, near);
    const level = levelScores(family, size, near, rule.distances);
    const loadings = scores(near, rule.distances).map(
      (score) => rule.expectProduct(score, level) / rule.expectProduct(level, level),
    );
    return (shape, distances) => {
      const levels = levelScores(family, size, shape, distances);
      return scores(shape, distances).map((score, i) =>
        score.map((value, bar) => value - loadings[i]! * levels[bar]!),
      );
    };
  }

  /** Minus the derivative of the statistic's mean by the shape. The step is long, as scores are differences. */
  private slopes(statistic: DistanceFunction, shape: EllipticalShape): Matrix {
    const columns = shape.map((value, i) => {
      const step = 1e-3 * Math.max(0.1, Math.abs(value));
      const [below, above] = [-step, step].map((by) =>
        statistic(shape.with(i, value + by), this.distances).map(meanOf),
      );
      return below!.map((mean, row) => (mean - above![row]!) / (2 * step));
    });
    return new Matrix(columns).transpose();
  }

  private errorsOf(statistic: DistanceFunction, shape: EllipticalShape): ShapeErrors {
    const level = levelInfluence(this.distances);
    if (shape.length === 0) return shapeErrorsOf([], level);
    const pulls = byLogDistance(statistic, shape, this.distances).map(meanOf);
    const corrected = statistic(shape, this.distances).map((series, i) =>
      series.map((value, bar) => value - pulls[i]! * level[bar]!),
    );
    return shapeErrorsOf(influenceOf(this.slopes(statistic, shape), corrected), level);
  }

  private fitAt({ point, converged, statistic }: Solution): ShapeFit {
    const { family, size, distances, region } = this;
    const shape = region.toShape(point);
    return {
      estimates: [...shape],
      converged,
      atBound: isOnEdge(point, region),
      logLikelihood: sumOf(logDensities(family, size, shape, distances)),
      ...this.errorsOf(statistic, shape),
    };
  }
}
