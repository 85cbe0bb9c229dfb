import type { CovarianceFilter } from "../../portfolio/covariance/filter.js";
import { createCovarianceFilter, filterSample } from "../../portfolio/covariance/models.js";
import { empiricalQuantile, standardisedGains } from "../../portfolio/historical.js";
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

/** One of the papers' models, kept up with the history. Its historical quantiles are those of the first `exposures`. */
export class PortfolioForecaster {
  private readonly filter: CovarianceFilter;
  private readonly calculator: RiskCalculator;
  /** The largest return of each asset that the filter takes in, so that a bad bar is soon forgotten. */
  private readonly caps: readonly number[];
  /** Each asset's place among the members, or −1. */
  private readonly columns: readonly number[];
  private readonly quantiles: Map<number, number | null>;

  constructor(
    readonly source: ModelOfAssets,
    private readonly plan: PortfolioPlan,
    private readonly history: MemberReturns,
    exposures: ReadonlyMap<string, number>,
    savedFilter?: SavedFilter,
  ) {
    const { assets, model } = source;
    this.filter = createCovarianceFilter(model.covariance);
    this.calculator = new RiskCalculator(model, plan.levels);
    this.caps = assets.map((_, asset) => {
      const alone = new Float64Array(assets.length).fill(1, asset, asset + 1);
      return WILDEST_MOVE * Math.sqrt(this.filter.sampleVariance(alone));
    });
    this.columns = assets.map((asset) => history.members.indexOf(asset));
    if (savedFilter) {
      this.filter.loadState(savedFilter.state);
      filterSample(this.filter, this.sampleFrom(savedFilter.row), () => {});
      this.quantiles = new Map(savedFilter.quantiles);
    } else {
      const sample = this.sampleFrom(history.window.total - REFILTERED_ROWS);
      const gains = standardisedGains(this.filter, sample, this.weightsOf(exposures));
      this.quantiles = new Map(plan.levels.map((level) => [level, empiricalQuantile(gains, 1 - level)]));
    }
  }

  /** Rounds as the window does, so that a restore from it continues bit for bit. */
  update(returns: Float64Array): void {
    this.filter.update(
      this.columns.map((column, asset) => this.capped(Math.fround(returns[column] ?? Number.NaN), asset)),
    );
  }

  saveFilter(): SavedFilter {
    return { row: this.history.window.total, state: this.filter.saveState(), quantiles: [...this.quantiles] };
  }

  /** Of the exposures to the model's assets, of which there must be one. */
  figures(exposures: ReadonlyMap<string, number>): RiskFigures {
    const { definition } = this.plan;
    const places = new Map(this.source.assets.map((asset, place) => [asset, place]));
    const market = definition.market === undefined ? undefined : places.get(definition.market);
    const { mean, volatility, levels, contributions } = this.calculator.assess(
      this.filter,
      this.weightsOf(exposures),
      market ?? null,
    );
    return {
      mean,
      volatility,
      tailIndex: null,
      risk: levels.map((risk, index) => {
        const level = this.plan.levels[index]!;
        const quantile = this.quantiles.get(level) ?? null;
        return {
          level,
          var: risk.var.value,
          es: risk.es.value,
          varBand: risk.var.band,
          esBand: risk.es.band,
          covar: risk.covar?.value ?? null,
          covarBand: risk.covar?.band ?? null,
          historicalVar: quantile === null ? null : -mean - volatility * quantile,
        };
      }),
      parts: new Map(
        Array.from(places, ([asset, place]) => [
          asset,
          { var: contributions.var[place]!, es: contributions.es[place]! },
        ]),
      ),
    };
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
