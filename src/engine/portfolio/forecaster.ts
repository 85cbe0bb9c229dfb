import type { CovarianceFilter } from "../../portfolio/covariance/filter.js";
import { createCovarianceFilter, filterSample } from "../../portfolio/covariance/models.js";
import { empiricalQuantile, standardisedGains } from "../../portfolio/historical.js";
import type { PortfolioModel } from "../../portfolio/model.js";
import { RiskCalculator } from "../../portfolio/risk.js";
import type { PortfolioEvent } from "./events.js";
import type { MemberReturns } from "./member-returns.js";
import type { PortfolioPlan } from "./plan.js";
import type { SavedFilter } from "./records.js";

/** Rows filtered afresh for a new model or new weights: long enough to forget the start. */
export const REFILTERED_ROWS = 2000;

export interface ModelOfAssets {
  readonly assets: string[];
  readonly model: PortfolioModel;
}

export type PortfolioFigures = Pick<
  PortfolioEvent,
  "excluded" | "mean" | "volatility" | "risk" | "contributions"
>;

/** One model and one set of weights, kept up with the history. */
export class PortfolioForecaster {
  private readonly filter: CovarianceFilter;
  private readonly calculator: RiskCalculator;
  private readonly weights: Float64Array;
  /** Each asset's place among the members, or −1. */
  private readonly columns: readonly number[];
  private readonly quantiles: Map<number, number | null>;

  constructor(
    readonly source: ModelOfAssets,
    private readonly plan: PortfolioPlan,
    private readonly history: MemberReturns,
    savedFilter?: SavedFilter,
  ) {
    const { assets, model } = source;
    this.filter = createCovarianceFilter(model.covariance);
    this.calculator = new RiskCalculator(model, plan.levels);
    this.weights = Float64Array.from(assets, (asset) => plan.holdings.get(asset) ?? 0);
    this.columns = assets.map((asset) => history.members.indexOf(asset));
    if (savedFilter) {
      this.filter.loadState(savedFilter.state);
      filterSample(this.filter, history.sample(assets, savedFilter.row), () => {});
      this.quantiles = new Map(savedFilter.quantiles);
    } else {
      const sample = history.sample(assets, history.window.total - REFILTERED_ROWS);
      const gains = standardisedGains(this.filter, sample, this.weights);
      this.quantiles = new Map(plan.levels.map((level) => [level, empiricalQuantile(gains, 1 - level)]));
    }
  }

  /** Rounds as the window does, so that a restore from it continues bit for bit. */
  update(returns: Float64Array): void {
    this.filter.update(this.columns.map((column) => Math.fround(returns[column] ?? Number.NaN)));
  }

  saveFilter(): SavedFilter {
    return { row: this.history.window.total, state: this.filter.saveState(), quantiles: [...this.quantiles] };
  }

  figures(): PortfolioFigures {
    if (this.weights.every((weight) => weight === 0)) return noFigures(this.plan);
    const { holdings, definition } = this.plan;
    const places = new Map(this.source.assets.map((asset, place) => [asset, place]));
    const market = definition.market === undefined ? undefined : places.get(definition.market);
    const { mean, volatility, levels, contributions } = this.calculator.assess(
      this.filter,
      this.weights,
      market ?? null,
    );
    const total = levels.at(-1)!.var.value;
    return {
      excluded: [...holdings]
        .filter(([asset, weight]) => weight !== 0 && !places.has(asset))
        .map(([asset]) => asset),
      mean,
      volatility,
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
      contributions: [...holdings].map(([asset, weight]) => {
        const place = places.get(asset);
        if (place === undefined) return { asset, weight, share: null, var: null, es: null };
        // Adding zero turns −0 into 0, which is what JSON would do.
        const [loss, es] = [contributions.var[place]! + 0, contributions.es[place]! + 0];
        return { asset, weight, share: total === 0 ? null : loss / total + 0, var: loss, es };
      }),
    };
  }
}

export function noFigures({ holdings }: PortfolioPlan): PortfolioFigures {
  const contributions = [...holdings].map(([asset, weight]) => ({
    asset,
    weight,
    share: null,
    var: null,
    es: null,
  }));
  return { excluded: [], mean: null, volatility: null, risk: [], contributions };
}
