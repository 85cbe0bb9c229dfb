import { dot } from "../numerics/dot.js";
import { isHyperbolic } from "./choices.js";
import type { CovarianceFilter, Moment } from "./covariance/filter.js";
import { ELLIPTICAL } from "./elliptical/families.js";
import { sphericalPair } from "./elliptical/pair.js";
import { HYPERBOLIC } from "./hyperbolic/mixing.js";
import { hyperbolicPair } from "./hyperbolic/pair.js";
import type { PortfolioModel } from "./model.js";
import type { PairLaw } from "./pair-law.js";
import { sandwich, type Vector } from "./symmetric.js";
import { NudgedLaw, type StandardCovar, type StandardLoss, Tail } from "./tails.js";

/** Standard errors either side of a 95% band. */
const BAND_WIDTH = 1.959963984540054;

export interface Band {
  readonly lower: number;
  readonly upper: number;
}

export interface BandedValue {
  readonly value: number;
  readonly band: Band | null;
}

export interface PortfolioLevelRisk {
  readonly var: BandedValue;
  readonly es: BandedValue;
  readonly covar: BandedValue | null;
}

export interface PortfolioRisk {
  readonly mean: number;
  readonly volatility: number;
  /** With the market; 1 if there is none. */
  readonly correlation: number;
  readonly levels: readonly PortfolioLevelRisk[];
  /** Each asset's Euler contribution at the last level. They sum to the portfolio's figure. */
  readonly contributions: { readonly var: Float64Array; readonly es: Float64Array };
}

/** A return that is linear in the assets', under the next bar's covariance. */
interface Exposure {
  readonly weights: Float64Array;
  readonly volatility: number;
  /** Σw over the volatility, which is the volatility's gradient by the weights. */
  readonly gradient: Float64Array;
}

/** The law of a portfolio and the market, and how its coordinates move with the shape parameters. */
interface Projection {
  readonly tails: readonly Tail[];
  readonly jacobian: readonly Vector[];
  /** The coordinate that is the portfolio's own skew, and its gradient by the weights. */
  readonly skew: { readonly coordinate: number; readonly gradient: Float64Array } | null;
}

/** Turns a model's one-step forecast into a portfolio's VaR, ES and CoVaR, in O(n²). */
export class RiskCalculator {
  private spherical: Projection | undefined;

  /** `levels` are in ascending order. CoVaR takes the market to be beyond its VaR at `marketLevel`, or at each. */
  constructor(
    private readonly model: PortfolioModel,
    private readonly levels: readonly number[],
    private readonly marketLevel?: number,
  ) {}

  /** `market` is a place among the model's assets. The weights must carry some risk. */
  assess(filter: CovarianceFilter, weights: Float64Array, market: number | null): PortfolioRisk {
    const portfolio = exposureOf(filter, weights);
    const index =
      market === null
        ? portfolio
        : exposureOf(
            filter,
            weights.map((_, asset) => Number(asset === market)),
          );
    const correlation = dot(portfolio.weights, index.gradient) / portfolio.volatility;
    const projection = this.project(filter, portfolio, index);
    const mean = dot(weights, filter.mean);
    const errorOf = this.standardErrors(filter, portfolio, index, projection);
    const estimate = (loss: StandardLoss): BandedValue => {
      const value = portfolio.volatility * loss.value - mean;
      if (errorOf === null) return { value, band: null };
      const margin = BAND_WIDTH * errorOf({ byCorrelation: 0, ...loss });
      return { value, band: { lower: value - margin, upper: value + margin } };
    };
    const contribute = (loss: StandardLoss): Float64Array => {
      const { skew } = projection;
      return weights.map((weight, asset) => {
        const throughSkew = skew
          ? portfolio.volatility * loss.gradient[skew.coordinate]! * skew.gradient[asset]!
          : 0;
        return weight * (loss.value * portfolio.gradient[asset]! + throughSkew - filter.mean[asset]!);
      });
    };
    const last = projection.tails.at(-1)!;
    return {
      mean,
      volatility: portfolio.volatility,
      correlation,
      levels: projection.tails.map((tail) => ({
        var: estimate(tail.var),
        es: estimate(tail.es),
        covar: market === null ? null : estimate(tail.covar(correlation)),
      })),
      contributions: { var: contribute(last.var), es: contribute(last.es) },
    };
  }

  private project(filter: CovarianceFilter, portfolio: Exposure, market: Exposure): Projection {
    const { innovations, shape } = this.model;
    const size = filter.mean.length;
    const unit = (index: number): number[] => shape.map((_, other) => Number(other === index));
    if (!isHyperbolic(innovations)) {
      const lawAt = (at: readonly number[]): PairLaw =>
        sphericalPair(ELLIPTICAL[innovations].pairSurvival(size, at));
      this.spherical ??= {
        tails: this.tailsOf(lawAt, shape),
        jacobian: shape.map((_, i) => unit(i)),
        skew: null,
      };
      return this.spherical;
    }
    const family = HYPERBOLIC[innovations];
    const count = family.parameters.length;
    const [mixing, skew] = [shape.slice(0, count), shape.slice(count)];
    const pull = filter.multiply(skew);
    const ownSkew = dot(skew, portfolio.gradient);
    const lawAt = (at: readonly number[]): PairLaw =>
      hyperbolicPair(family.mixing(at), {
        portfolio: at[count]!,
        market: at[count + 1]!,
        square: at[count + 2]!,
      });
    const bySkew = [portfolio.gradient, market.gradient, pull.map((entry) => 2 * entry)];
    return {
      tails: this.tailsOf(lawAt, [...mixing, ownSkew, dot(skew, market.gradient), dot(skew, pull)]),
      jacobian: [...mixing.map((_, i) => unit(i)), ...bySkew.map((row) => [...mixing.map(() => 0), ...row])],
      skew: {
        coordinate: count,
        gradient: pull.map(
          (entry, asset) => (entry - ownSkew * portfolio.gradient[asset]!) / portfolio.volatility,
        ),
      },
    };
  }

  private tailsOf(
    lawAt: (coordinates: readonly number[]) => PairLaw,
    coordinates: readonly number[],
  ): Tail[] {
    const law = new NudgedLaw(lawAt, coordinates);
    return this.levels.map((level) => new Tail(law, 1 - level, 1 - (this.marketLevel ?? level)));
  }

  /** The delta method over the mean, the covariance and the shape, which is tied to the covariance's level. */
  private standardErrors(
    filter: CovarianceFilter,
    portfolio: Exposure,
    market: Exposure,
    { jacobian }: Projection,
  ): ((loss: StandardCovar) => number) | null {
    const { errors } = this.model;
    if (errors === null) return null;
    const [own, index] = [portfolio, market].map(({ weights, volatility }) =>
      weights.map((w) => w / volatility),
    );
    const correlation = dot(own!, market.gradient);
    const moments: Moment[] = [
      [own!, own!],
      [own!, index!],
      [index!, index!],
    ];
    const momentErrors = filter.momentErrors(market === portfolio ? moments.slice(0, 1) : moments, errors);
    const shapeErrors = sandwich(errors.shape, jacobian);
    const withLevel = jacobian.map((row) => dot(row, errors.shapeWithLevel));
    const meanError = filter.sampleVariance(own!) / errors.observations;
    return ({ value, gradient, byCorrelation }) => {
      const drag = (byCorrelation * correlation) / 2;
      const byMoment = [value / 2 - drag, byCorrelation, -drag];
      const shapeError = quadraticForm(shapeErrors, gradient) + value * dot(gradient, withLevel);
      const variance = meanError + quadraticForm(momentErrors, byMoment) + shapeError;
      return portfolio.volatility * Math.sqrt(Math.max(variance, meanError));
    };
  }
}

function exposureOf(filter: CovarianceFilter, weights: Float64Array): Exposure {
  const covariances = filter.multiply(weights);
  const volatility = Math.sqrt(dot(weights, covariances));
  return { weights, volatility, gradient: covariances.map((covariance) => covariance / volatility) };
}

function quadraticForm(matrix: readonly (readonly number[])[], vector: readonly number[]): number {
  return matrix.reduce((sum, row, index) => sum + vector[index]! * dot(row, vector), 0);
}
