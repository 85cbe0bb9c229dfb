import { dot } from "../../numerics/dot.js";
import { fillOneFactor, sandwich, type Vector } from "../symmetric.js";
import type { CovarianceErrors, CovarianceFilter, Moment } from "./filter.js";
import { GARCH_STATE_SIZE, Garch, type GarchParameters } from "./garch.js";

export interface FactorParameters {
  readonly kind: "factor";
  readonly mean: Float64Array;
  /** The market's place among the assets. Its own beta is 1 and its specific variance 0. */
  readonly market: number;
  readonly variance: GarchParameters;
  readonly betas: Float64Array;
  readonly specificVariances: Float64Array;
}

/** The market model of Amengual, Fiorentini and Sentana: Σ = market variance · ββᵀ + diag(specific). */
export class FactorFilter implements CovarianceFilter {
  readonly mean: Float64Array;
  private readonly garch: Garch;

  constructor(private readonly parameters: FactorParameters) {
    this.mean = parameters.mean;
    this.garch = new Garch(parameters.variance);
  }

  update(returns: Vector): void {
    const { market } = this.parameters;
    this.garch.update(returns[market]! - this.mean[market]!);
  }

  multiply(vector: Vector): Float64Array {
    const { betas, specificVariances } = this.parameters;
    const common = this.garch.variance * dot(betas, vector);
    return betas.map((beta, asset) => common * beta + specificVariances[asset]! * vector[asset]!);
  }

  fill(packed: Float64Array): void {
    const { betas, specificVariances } = this.parameters;
    fillOneFactor(packed, this.garch.variance, betas, specificVariances);
  }

  sampleVariance(weights: Vector): number {
    const { betas, variance } = this.parameters;
    return variance.start * dot(betas, weights) ** 2 + this.specific(weights, weights);
  }

  /** Adds the errors in the level of each variance, in the betas, and in the market's dynamics. */
  momentErrors(moments: readonly Moment[], errors: CovarianceErrors): number[][] {
    const { betas, specificVariances, variance } = this.parameters;
    const { kurtosis, observations } = errors;
    const market = this.garch.variance;
    const sensitivities = this.garch.sensitivities(errors.centres, 0);
    const slopes = moments.map(([x, y]) => {
      const [betaX, betaY] = [dot(betas, x), dot(betas, y)];
      const common = market * betaX * betaY;
      return {
        common,
        total: common + this.specific(x, y),
        byLogSpecific: specificVariances.map((specific, i) => specific * x[i]! * y[i]!),
        byBeta: betas.map((_, i) => market * (x[i]! * betaY + y[i]! * betaX)),
      };
    });
    const dynamic = sandwich(
      errors.dynamics,
      slopes.map(({ common }) => sensitivities.map((sensitivity) => common * sensitivity)),
    );
    return slopes.map((first, row) =>
      slopes.map((second, column) => {
        const levels = 2 * (first.common * second.common + dot(first.byLogSpecific, second.byLogSpecific));
        const loadings = this.specific(first.byBeta, second.byBeta) / variance.start;
        const spread = (1 + kurtosis) * (levels + loadings) + kurtosis * first.total * second.total;
        return spread / observations + dynamic[row]![column]!;
      }),
    );
  }

  saveState(): Float64Array {
    const state = new Float64Array(GARCH_STATE_SIZE);
    this.garch.save(state, 0);
    return state;
  }

  loadState(state: Float64Array): void {
    this.garch.load(state, 0);
  }

  private specific(left: Vector, right: Vector): number {
    return this.parameters.specificVariances.reduce(
      (sum, variance, i) => sum + variance * left[i]! * right[i]!,
      0,
    );
  }
}
