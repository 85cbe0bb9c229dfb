/** Maximum likelihood over the mean, the covariance and the shape together. */
import { Matrix } from "ml-matrix";
import { dot } from "../../numerics/dot.js";
import type { Sample } from "../covariance/filter.js";
import { combine, pseudoInverse } from "../influence.js";
import {
  type Box,
  derivatives,
  isOnEdge,
  type LikelihoodValue,
  maximiseLikelihood,
  type Point,
  sumOf,
} from "../likelihood.js";
import type { ShapeFit } from "../model.js";
import { type Residuals, residualsOf } from "../residuals.js";
import { shapeErrorsOf } from "../shape-errors.js";
import { meanOf, meanProducts, toMatrix } from "../symmetric.js";
import type { CovarianceSearch } from "./search.js";
import type { ShapeSearch } from "./shape-search.js";

/** The Hessian's difference step, in standard errors. */
const HESSIAN_STEP = 1e-3;

/** The covariance's coordinates come first in a point, then the shape's. */
export function jointLikelihood(
  sample: Sample,
  covariance: CovarianceSearch,
  shape: ShapeSearch,
): (point: Point) => LikelihoodValue {
  const count = covariance.start.length;
  return (point) => {
    const own = point.slice(0, count);
    const residuals = residualsOf(covariance.at(own), sample);
    const density = shape.likelihood(residuals, point.slice(count));
    return {
      value: density.value - sumOf(residuals.logDeterminants) / 2,
      scores: () => [...covariance.scores(own, density.slopes()), ...density.scores()],
    };
  };
}

/** Of the coordinates that did not end on a bound. The others count as known, as in the paper's Table 1. */
interface Curvature {
  readonly free: readonly number[];
  readonly inverseInformation: Matrix;
  /** On every coordinate. */
  readonly influences: Float64Array[];
}

export class JointFit {
  readonly covariancePoint: Point;
  readonly shapePoint: Point;
  readonly residuals: Residuals;
  readonly logLikelihood: number;
  readonly converged: boolean;
  private readonly evaluate: (point: Point) => LikelihoodValue;
  private readonly box: Box;
  private known: Curvature | undefined;

  /** Climbs from the likeliest of `starts`, so it ends no lower than any of them. */
  constructor(
    sample: Sample,
    private readonly covariance: CovarianceSearch,
    private readonly shape: ShapeSearch,
    starts: readonly Point[],
  ) {
    this.evaluate = jointLikelihood(sample, covariance, shape);
    this.box = { lower: [...covariance.lower, ...shape.lower], upper: [...covariance.upper, ...shape.upper] };
    const { point, value, converged } = maximiseLikelihood(this.evaluate, this.box, starts);
    this.covariancePoint = point.slice(0, covariance.start.length);
    this.shapePoint = point.slice(covariance.start.length);
    this.residuals = residualsOf(covariance.at(this.covariancePoint), sample);
    this.logLikelihood = value;
    this.converged = converged;
  }

  /** Each bar's influence on the covariance's parameters, for a search with `toParameters`. */
  covarianceInfluences(): Float64Array[] {
    const { covariancePoint } = this;
    return this.covariance.toParameters!(
      covariancePoint,
      this.curvature().influences.slice(0, covariancePoint.length),
    );
  }

  /** The means' block of the inverse of one bar's information, packed. */
  meanInverseInformation(): Float64Array {
    const { free, inverseInformation } = this.curvature();
    const { spreads } = this.covariance;
    const entry = (i: number, j: number): number =>
      free.includes(i) && free.includes(j) ? inverseInformation.get(free.indexOf(i), free.indexOf(j)) : 0;
    return Float64Array.from(
      spreads.flatMap((own, i) => spreads.slice(0, i + 1).map((other, j) => own * other * entry(i, j))),
    );
  }

  shapeFit(): ShapeFit {
    const { shape, shapePoint, covariancePoint, residuals } = this;
    const { influences } = this.curvature();
    const estimates = [...shape.toShape(shapePoint)];
    const jacobian = derivatives((at) => Float64Array.from(shape.toShape(at)), shapePoint, shape);
    const onShape = estimates.map((_, row) =>
      combine(
        influences.slice(covariancePoint.length),
        jacobian.map((column) => column[row]!),
      ),
    );
    // With a flat density only −½ log |Σ| is left of the scores, and log |Σ| is the size times the log level.
    const flat = { byDistance: new Float64Array(residuals.distances.length) };
    const byLevel = this.covariance
      .scores(covariancePoint, flat)
      .map((scores) => (-2 * meanOf(scores)) / residuals.sample.length);
    return {
      estimates,
      converged: this.converged,
      atBound: isOnEdge(shapePoint, shape),
      logLikelihood: this.logLikelihood + sumOf(residuals.logDeterminants) / 2,
      ...shapeErrorsOf(onShape, combine(influences, byLevel)),
    };
  }

  private curvature(): Curvature {
    if (this.known) return this.known;
    const point = [...this.covariancePoint, ...this.shapePoint];
    const { lower, upper } = this.box;
    const scores = this.evaluate(point).scores();
    const free = [...point.keys()].filter((i) => point[i]! > lower[i]! && point[i]! < upper[i]!);
    const freeScores = free.map((i) => scores[i]!);
    const information = this.covariance.isAnalytic
      ? this.observedInformation(point, free, freeScores)
      : toMatrix(meanProducts(freeScores), free.length);
    const inverseInformation = pseudoInverse(information);
    const influences = scores.map((series, i) =>
      free.includes(i)
        ? combine(freeScores, inverseInformation.getRow(free.indexOf(i)))
        : new Float64Array(series.length),
    );
    this.known = { free, inverseInformation, influences };
    return this.known;
  }

  /** Minus the mean Hessian. With it the errors are a sandwich, and hold for a wrong family too. */
  private observedInformation(point: Point, free: readonly number[], scores: Float64Array[]): Matrix {
    const gradient = scores.map(meanOf);
    const rows = free.map((i, row) => {
      const [below, above] = [point[i]! - this.box.lower[i]!, this.box.upper[i]! - point[i]!];
      const length = Math.min(
        HESSIAN_STEP / Math.sqrt(dot(scores[row]!, scores[row]!)),
        HESSIAN_STEP * Math.max(1, Math.abs(point[i]!)),
      );
      const step = above > below ? length : -length;
      const moved = this.evaluate(point.with(i, point[i]! + step)).scores();
      return free.map((j, column) => (gradient[column]! - meanOf(moved[j]!)) / step);
    });
    const matrix = new Matrix(rows);
    return matrix.add(matrix.transpose()).div(2);
  }
}
