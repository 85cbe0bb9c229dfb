import type { CovarianceFilter } from "../../portfolio/covariance/filter.js";
import { createCovarianceFilter, filterSample } from "../../portfolio/covariance/models.js";
import {
  distressQuantile,
  empiricalQuantile,
  standardisedPast,
  symmetricQuantile,
} from "../../portfolio/historical.js";
import type { PortfolioModel } from "../../portfolio/model.js";
import { RiskCalculator } from "../../portfolio/risk.js";
import { WILDEST_MOVE } from "../../portfolio/sample.js";
import type { RiskFigures } from "./events.js";
import type { MemberReturns } from "./member-returns.js";
import type { PortfolioPlan } from "./plan.js";
import type { SavedFilter } from "./records.js";

/** Rows filtered afresh for a new model or new weights: long enough to forget the start. */
export const REFILTERED_ROWS = 2000;

export interface ModelOfAssets {
  readonly assets: string[];
  readonly model: PortfolioModel;
}

type Past = Omit<SavedFilter, "row" | "state">;

/** One of the papers' models, kept up with the history. Its historical quantiles are those of the first `exposures`. */
export class PortfolioForecaster {
  private readonly filter: CovarianceFilter;
  private readonly calculator: RiskCalculator;
  /** The largest return of each asset that the filter takes in, so that a bad bar is soon forgotten. */
  private readonly caps: readonly number[];
  /** Each asset's place among the members, or −1. */
  private readonly columns: readonly number[];
  /** The market's place among the model's assets. */
  private readonly market: number | null;
  private readonly past: Past;

  constructor(
    readonly source: ModelOfAssets,
    private readonly plan: PortfolioPlan,
    private readonly history: MemberReturns,
    exposures: ReadonlyMap<string, number>,
    savedFilter?: SavedFilter,
  ) {
    const { assets, model } = source;
    this.filter = createCovarianceFilter(model.covariance);
    this.calculator = new RiskCalculator(model, plan.levels, plan.definition.marketLevel);
    const market = assets.indexOf(plan.definition.market ?? "");
    this.market = market < 0 ? null : market;
    this.caps = assets.map((_, asset) => {
      const alone = new Float64Array(assets.length).fill(1, asset, asset + 1);
      return WILDEST_MOVE * Math.sqrt(this.filter.sampleVariance(alone));
    });
    this.columns = assets.map((asset) => history.members.indexOf(asset));
    if (savedFilter) {
      const { row, state, ...past } = savedFilter;
      this.filter.loadState(state);
      filterSample(this.filter, this.sampleFrom(row), () => {});
      this.past = past;
    } else {
      this.past = this.refilter(this.weightsOf(exposures));
    }
  }

  /** Rounds as the window does, so that a restore from it continues bit for bit. */
  update(returns: Float64Array): void {
    this.filter.update(
      this.columns.map((column, asset) => this.capped(Math.fround(returns[column] ?? Number.NaN), asset)),
    );
  }

  saveFilter(): SavedFilter {
    return { row: this.history.window.total, state: this.filter.saveState(), ...this.past };
  }

  /** Of the exposures to the model's assets, of which there must be one. */
  figures(exposures: ReadonlyMap<string, number>): RiskFigures {
    const { mean, volatility, correlation, levels, contributions } = this.calculator.assess(
      this.filter,
      this.weightsOf(exposures),
      this.market,
    );
    const { quantiles, symmetricQuantiles, distress } = this.past;
    const lossAt = (quantile: number | null = null): number | null =>
      quantile === null ? null : -mean - volatility * quantile;
    return {
      mean,
      volatility,
      tailIndex: null,
      risk: levels.map((risk, index) => {
        const level = this.plan.levels[index]!;
        const worst = distress?.pairs.slice(0, this.distressedOf(distress.bars, level)) ?? [];
        return {
          level,
          var: risk.var.value,
          es: risk.es.value,
          varBand: risk.var.band,
          esBand: risk.es.band,
          covar: risk.covar?.value ?? null,
          covarBand: risk.covar?.band ?? null,
          historicalVar: lossAt(new Map(quantiles).get(level)),
          symmetricVar: lossAt(new Map(symmetricQuantiles).get(level)),
          historicalCovar: lossAt(distressQuantile(worst, correlation, 1 - level)),
        };
      }),
      parts: new Map(
        this.source.assets.map((asset, place) => [
          asset,
          { var: contributions.var[place]!, es: contributions.es[place]! },
        ]),
      ),
    };
  }

  private refilter(weights: Float64Array): Past {
    const { levels } = this.plan;
    const sample = this.sampleFrom(this.history.window.total - REFILTERED_ROWS);
    const { gains, pairs } = standardisedPast(this.filter, sample, weights, this.market);
    return {
      quantiles: levels.map((level) => [level, empiricalQuantile(gains, 1 - level)]),
      symmetricQuantiles: levels.map((level) => [level, symmetricQuantile(gains, 1 - level)]),
      distress: { bars: pairs.length, pairs: pairs.slice(0, this.distressedOf(pairs.length, levels[0]!)) },
    };
  }

  /** On how many of so many bars the market is in distress, for the CoVaR at this level. */
  private distressedOf(bars: number, level: number): number {
    return Math.round(bars * (1 - (this.plan.definition.marketLevel ?? level)));
  }

  private weightsOf(exposures: ReadonlyMap<string, number>): Float64Array {
    return Float64Array.from(this.source.assets, (asset) => exposures.get(asset) || 0);
  }

  private sampleFrom(row: number): Float64Array[] {
    const sample = this.history.sample(this.source.assets, row);
    return sample.map((series, asset) => series.map((value) => this.capped(value, asset)));
  }

  private capped(value: number, asset: number): number {
    return Math.max(-this.caps[asset]!, Math.min(this.caps[asset]!, value));
  }
}
