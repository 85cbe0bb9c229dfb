/**
 * Engle's dynamic conditional correlation over GARCH(1,1) variances:
 * Q ← target + reaction · (zzᵀ − target) + memory · (Q − target), scaled to a unit diagonal.
 * It is held as Q = target + reaction · news, because `news` is then also Q's derivative by reaction.
 * A bar costs O(n²), and O(m³) more if m returns are unobserved.
 */

import { inverse, type Matrix } from "ml-matrix";
import { dot } from "../../numerics/dot.js";
import { multiplyPacked, packedIndex, sandwich, toMatrix, type Vector } from "../symmetric.js";
import type { CovarianceErrors, CovarianceFilter, Moment } from "./filter.js";
import { GARCH_STATE_SIZE, Garch, type GarchParameters } from "./garch.js";

/** In standard deviations. A wilder one would leave Q singular to rounding. */
const MAX_SHOCK = 1000;

export interface DccParameters {
  readonly kind: "dcc";
  readonly mean: Float64Array;
  readonly variances: GarchParameters[];
  /** The long-run correlation, packed. */
  readonly target: Float64Array;
  readonly reaction: number;
  readonly memory: number;
}

export class DccFilter implements CovarianceFilter {
  readonly mean: Float64Array;
  private readonly variances: Garch[];
  private readonly news: Float64Array;
  /** The derivative of `news` by memory. */
  private readonly newsByMemory: Float64Array;
  private readonly quasiCorrelation: Float64Array;
  /** Σ = diag(scales) · Q · diag(scales). */
  private readonly scales: Float64Array;
  private readonly shocks: Float64Array;
  private precision: Matrix | undefined;

  constructor(private readonly parameters: DccParameters) {
    this.mean = parameters.mean;
    this.variances = parameters.variances.map((garch) => new Garch(garch));
    this.news = new Float64Array(parameters.target.length);
    this.newsByMemory = new Float64Array(parameters.target.length);
    this.quasiCorrelation = new Float64Array(parameters.target.length);
    this.scales = new Float64Array(this.mean.length);
    this.shocks = new Float64Array(this.mean.length);
    this.refresh();
  }

  update(returns: Vector): void {
    const { shocks } = this;
    const unobserved: number[] = [];
    for (let asset = 0; asset < shocks.length; asset++) {
      const garch = this.variances[asset]!;
      const shock = returns[asset]! - this.mean[asset]!;
      if (Number.isNaN(shock)) unobserved.push(asset);
      const standardised = Number.isNaN(shock) ? 0 : shock / Math.sqrt(garch.variance);
      shocks[asset] = Math.max(-MAX_SHOCK, Math.min(MAX_SHOCK, standardised));
      garch.update(shock);
    }
    if (unobserved.length < shocks.length) this.correlate(unobserved);
    this.refresh();
  }

  multiply(vector: Vector): Float64Array {
    const product = multiplyPacked(this.quasiCorrelation, this.scaled(vector));
    for (let asset = 0; asset < product.length; asset++) product[asset]! *= this.scales[asset]!;
    return product;
  }

  fill(packed: Float64Array): void {
    const { scales, quasiCorrelation } = this;
    for (let row = 0, cell = 0; row < scales.length; row++) {
      for (let column = 0; column <= row; column++, cell++) {
        packed[cell] = scales[row]! * scales[column]! * quasiCorrelation[cell]!;
      }
    }
  }

  sampleVariance(weights: Vector): number {
    const spreads = this.parameters.variances.map(({ start }, asset) => Math.sqrt(start) * weights[asset]!);
    return dot(spreads, multiplyPacked(this.parameters.target, spreads));
  }

  /**
   * The error splits into two uncorrelated parts. The level of all variances and correlations errs as a
   * sample covariance matrix of elliptical draws does; the dynamics err through the centred sensitivities.
   */
  momentErrors(moments: readonly Moment[], errors: CovarianceErrors): number[][] {
    const vectors = [...new Set(moments.flat())];
    const products = new Map(vectors.map((vector) => [vector, this.multiply(vector)]));
    const form = (left: Vector, right: Vector): number => dot(left, products.get(right)!);
    const gradients = moments.map(([x, y]) => {
      const shares = this.scales.map(
        (_, i) => (x[i]! * products.get(y)![i]! + y[i]! * products.get(x)![i]!) / 2,
      );
      return this.dynamicGradient(x, y, shares, errors.centres);
    });
    const dynamic = sandwich(errors.dynamics, gradients);
    const { kurtosis, observations } = errors;
    return moments.map(([a, b], row) =>
      moments.map(([c, d], column) => {
        const crossed = form(a, c) * form(b, d) + form(a, d) * form(b, c);
        const level = (1 + kurtosis) * crossed + kurtosis * form(a, b) * form(c, d);
        return level / observations + dynamic[row]![column]!;
      }),
    );
  }

  saveState(): Float64Array {
    const cells = this.news.length;
    const state = new Float64Array(2 * cells + GARCH_STATE_SIZE * this.variances.length);
    state.set(this.news);
    state.set(this.newsByMemory, cells);
    for (const [asset, garch] of this.variances.entries())
      garch.save(state, 2 * cells + GARCH_STATE_SIZE * asset);
    return state;
  }

  loadState(state: Float64Array): void {
    const cells = this.news.length;
    this.news.set(state.subarray(0, cells));
    this.newsByMemory.set(state.subarray(cells, 2 * cells));
    for (const [asset, garch] of this.variances.entries())
      garch.load(state, 2 * cells + GARCH_STATE_SIZE * asset);
    this.refresh();
  }

  private correlate(unobserved: number[]): void {
    const { shocks, news, newsByMemory } = this;
    const { target, memory } = this.parameters;
    const imputedCovariance = unobserved.length > 0 ? this.impute(unobserved) : null;
    for (let row = 0, cell = 0; row < shocks.length; row++) {
      for (let column = 0; column <= row; column++, cell++) {
        newsByMemory[cell] = news[cell]! + memory * newsByMemory[cell]!;
        news[cell] = shocks[row]! * shocks[column]! - target[cell]! + memory * news[cell]!;
      }
    }
    imputedCovariance?.apply((row, column) => {
      if (column <= row)
        news[packedIndex(unobserved[row]!, unobserved[column]!)]! += imputedCovariance.get(row, column);
    });
  }

  /** By each asset's reaction and memory, then the correlation's. `shares` are by each log variance. */
  private dynamicGradient(x: Vector, y: Vector, shares: Float64Array, centres: Float64Array): number[] {
    const [left, right] = [this.scaled(x), this.scaled(y)];
    const along = (change: Float64Array): number =>
      shares.reduce(
        (sum, share, i) =>
          sum - (share * change[packedIndex(i, i)]!) / this.quasiCorrelation[packedIndex(i, i)]!,
        dot(left, multiplyPacked(change, right)),
      );
    const gradient: number[] = [];
    for (const [asset, garch] of this.variances.entries()) {
      const [byReaction, byMemory] = garch.sensitivities(centres, 2 * asset);
      gradient.push(shares[asset]! * byReaction, shares[asset]! * byMemory);
    }
    gradient.push(along(this.news), this.parameters.reaction * along(this.newsByMemory));
    return gradient;
  }

  /**
   * Sets the unobserved shocks to their expectation given the others under the long-run correlation, and
   * returns the covariance left over. Zeros in their place would wear the correlations away.
   */
  private impute(unobserved: number[]): Matrix {
    this.precision ??= inverse(toMatrix(this.parameters.target, this.mean.length));
    const { precision, shocks } = this;
    const imputedCovariance = inverse(precision.selection(unobserved, unobserved));
    const pulls = unobserved.map((asset) => dot(precision.getRow(asset), shocks));
    for (const [row, asset] of unobserved.entries())
      shocks[asset] = -dot(imputedCovariance.getRow(row), pulls);
    return imputedCovariance;
  }

  private scaled(vector: Vector): Float64Array {
    const scaled = new Float64Array(this.scales.length);
    for (let asset = 0; asset < scaled.length; asset++) scaled[asset] = this.scales[asset]! * vector[asset]!;
    return scaled;
  }

  private refresh(): void {
    const { news, quasiCorrelation, scales } = this;
    const { target, reaction } = this.parameters;
    for (let cell = 0; cell < news.length; cell++)
      quasiCorrelation[cell] = target[cell]! + reaction * news[cell]!;
    for (let asset = 0; asset < scales.length; asset++) {
      scales[asset] = Math.sqrt(
        this.variances[asset]!.variance / quasiCorrelation[packedIndex(asset, asset)]!,
      );
    }
  }
}
