/**
 * The model of Mencía and Sentana's section 4: Σ = diag(specific) + λ · ccᵀ, with loadings c on one factor
 * that is not observed. Given a bar, the factor has mean f and variance ω, and its own variance is GQARCH:
 *
 *   λ ← constant + reaction · (f² + ω) − 2 · leverage · √(reaction · constant) · f + memory · λ
 *
 * The constant is 1 − reaction − memory, so that λ averages 1. A leverage within ±1 keeps λ positive.
 */
import { dot } from "../../numerics/dot.js";
import { fillOneFactor, sandwich, type Vector } from "../symmetric.js";
import type { CovarianceErrors, CovarianceFilter, Moment } from "./filter.js";

export interface LatentFactorParameters {
  readonly kind: "latent-factor";
  readonly mean: Float64Array;
  readonly loadings: Float64Array;
  readonly specificVariances: Float64Array;
  readonly reaction: number;
  readonly memory: number;
  readonly leverage: number;
}

/** What one bar says of the factor. */
export interface FactorEstimate {
  /** f. */
  readonly factor: number;
  /** ω. */
  readonly uncertainty: number;
}

export class LatentFactorFilter implements CovarianceFilter {
  readonly mean: Float64Array;
  /** λ. */
  variance: number = 1;
  /** Its derivatives by the means, the loadings, the specific variances, reaction, memory and leverage. */
  readonly slopes: Float64Array;
  /** Each loading over its specific variance. */
  readonly gains: Float64Array;
  private readonly shocks: Float64Array;

  constructor(readonly parameters: LatentFactorParameters) {
    this.mean = parameters.mean;
    this.slopes = new Float64Array(3 * this.mean.length + 3);
    this.gains = parameters.loadings.map((loading, asset) => loading / parameters.specificVariances[asset]!);
    this.shocks = new Float64Array(this.mean.length);
  }

  /** From the shocks that are not NaN. With none, the factor keeps its prior. */
  estimate(shocks: Float64Array): FactorEstimate {
    const { gains } = this;
    const { loadings } = this.parameters;
    let precision = 1 / this.variance;
    let evidence = 0;
    for (let asset = 0; asset < shocks.length; asset++) {
      if (Number.isNaN(shocks[asset])) continue;
      precision += gains[asset]! * loadings[asset]!;
      evidence += gains[asset]! * shocks[asset]!;
    }
    return { factor: evidence / precision, uncertainty: 1 / precision };
  }

  update(returns: Vector): void {
    const { shocks, slopes, gains, variance } = this;
    const { loadings, specificVariances, reaction, memory, leverage } = this.parameters;
    const size = shocks.length;
    for (let asset = 0; asset < size; asset++) shocks[asset] = returns[asset]! - this.mean[asset]!;
    const { factor, uncertainty } = this.estimate(shocks);
    const constant = 1 - reaction - memory;
    const root = Math.sqrt(reaction * constant);
    const news = factor * factor + uncertainty;
    this.variance = constant + reaction * news - 2 * leverage * root * factor + memory * variance;

    // By the two sums in `estimate`.
    const byEvidence = 2 * (reaction * factor - leverage * root) * uncertainty;
    const byPrecision = -byEvidence * factor - reaction * uncertainty * uncertainty;
    const carried = memory - byPrecision / (variance * variance);
    for (let index = 0; index < slopes.length; index++) slopes[index]! *= carried;
    for (let asset = 0; asset < size; asset++) {
      const shock = shocks[asset]!;
      if (Number.isNaN(shock)) continue;
      const loading = loadings[asset]!;
      const pull = (byEvidence * shock + byPrecision * loading) / specificVariances[asset]!;
      slopes[asset]! -= byEvidence * gains[asset]!;
      slopes[size + asset]! += pull + byPrecision * gains[asset]!;
      slopes[2 * size + asset]! -= pull * gains[asset]!;
    }
    const tilt = (leverage * factor) / root;
    slopes[3 * size]! += news - 1 - tilt * (constant - reaction);
    slopes[3 * size + 1]! += variance - 1 + tilt * reaction;
    slopes[3 * size + 2]! -= 2 * root * factor;
  }

  multiply(vector: Vector): Float64Array {
    const { loadings, specificVariances } = this.parameters;
    const common = this.variance * dot(loadings, vector);
    const product = new Float64Array(loadings.length);
    for (let asset = 0; asset < product.length; asset++)
      product[asset] = common * loadings[asset]! + specificVariances[asset]! * vector[asset]!;
    return product;
  }

  fill(packed: Float64Array): void {
    fillOneFactor(packed, this.variance, this.parameters.loadings, this.parameters.specificVariances);
  }

  sampleVariance(weights: Vector): number {
    const { loadings, specificVariances } = this.parameters;
    return specificVariances.reduce(
      (sum, specific, asset) => sum + specific * weights[asset]! ** 2,
      dot(loadings, weights) ** 2,
    );
  }

  /** `errors.dynamics` covers every parameter but the means, in the order of `slopes`. */
  momentErrors(moments: readonly Moment[], errors: CovarianceErrors): number[][] {
    const { loadings } = this.parameters;
    const size = loadings.length;
    const gradients = moments.map(([x, y]) => {
      const [loadingX, loadingY] = [dot(loadings, x), dot(loadings, y)];
      const gradient = this.slopes.subarray(size).map((slope) => slope * loadingX * loadingY);
      for (let asset = 0; asset < size; asset++) {
        gradient[asset]! += this.variance * (x[asset]! * loadingY + y[asset]! * loadingX);
        gradient[size + asset]! += x[asset]! * y[asset]!;
      }
      return gradient;
    });
    return sandwich(errors.dynamics, gradients);
  }

  saveState(): Float64Array {
    return Float64Array.of(this.variance, ...this.slopes);
  }

  loadState(state: Float64Array): void {
    this.variance = state[0]!;
    this.slopes.set(state.subarray(1));
  }
}
