import type { Vector } from "../symmetric.js";

/** A series of simple returns for each asset, all of one length. */
export type Sample = readonly Float64Array[];

/** The moment xᵀΣy of the conditional covariance Σ. */
export type Moment = readonly [Vector, Vector];

/** What is known of the estimation error in the parameters that govern how Σ moves. */
export interface DynamicErrors {
  /** The sample mean of each GARCH sensitivity: the part that only moves the level. */
  readonly centres: Float64Array;
  /** The packed covariance of the estimates. */
  readonly dynamics: Float32Array;
}

export interface CovarianceErrors extends DynamicErrors {
  readonly observations: number;
  /** Mardia's excess kurtosis of the standardised shocks. */
  readonly kurtosis: number;
}

/** The conditional mean and covariance of the next bar's returns. Read the forecast, then `update`. */
export interface CovarianceFilter {
  readonly mean: Float64Array;
  /** NaN marks a return that was not observed. */
  update(returns: Vector): void;
  /** Σ · vector. */
  multiply(vector: Vector): Float64Array;
  /** Writes Σ, packed. */
  fill(packed: Float64Array): void;
  /** The variance of a portfolio's return over the fitting sample. */
  sampleVariance(weights: Vector): number;
  /** The covariance of the estimation errors in these moments, by the delta method. */
  momentErrors(moments: readonly Moment[], errors: CovarianceErrors): number[][];
  /** Numbers from which `loadState` continues bit for bit. */
  saveState(): Float64Array;
  loadState(state: Float64Array): void;
}

/** A covariance model fitted by Gaussian pseudo-likelihood. */
export interface CovarianceFit<Parameters> {
  readonly parameters: Parameters;
  readonly converged: boolean;
}
