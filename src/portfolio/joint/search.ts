import type { CovarianceParameters } from "../covariance/models.js";
import type { Box, Point, Slopes } from "../likelihood.js";

/** A covariance model's parameters as coordinates to search in. The means come first. */
export interface CovarianceSearch extends Box {
  readonly start: Point;
  at(point: Point): CovarianceParameters;
  /** For each coordinate, every bar's derivative of the log likelihood, given the density's own slopes. */
  scores(point: Point, slopes: Slopes): Float64Array[];
  /** What a step of 1 in each of the means' coordinates is in returns. */
  readonly spreads: readonly number[];
  /** From each coordinate's influence to each parameter's, for a model that stores their errors whole. */
  toParameters?(point: Point, influences: readonly Float64Array[]): Float64Array[];
  /** Whether the scores are cheap and exact enough to be differenced for a Hessian. */
  readonly isAnalytic: boolean;
}
