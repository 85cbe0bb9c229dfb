import { estimatesOf } from "../../estimation/fit.js";
import { createFilter } from "../../filter/create-filter.js";
import type { Filter, Predictive, Side } from "../../filter/filter.js";
import { type SeasonalProfile, seasonalFactor } from "../../market/seasonality.js";
import type { Random } from "../../numerics/random.js";
import type { FittedModel } from "../parameter-set.js";
import type { History } from "./history.js";

export type Calibration = Pick<FittedModel, "model" | "parameters" | "seasonality">;

/** A filter in the asset's own units, and the distribution of the bar that it was last aimed at. */
export class Forecaster implements Predictive {
  private factor: number;

  /** The filter sees observations divided by `unit` and by the seasonal factor. */
  constructor(
    private readonly filter: Filter,
    private readonly profile: SeasonalProfile,
    private unit: number,
  ) {
    this.factor = unit;
  }

  /** With its state at the long-run mean. */
  static calibrated({ model, parameters, seasonality }: Calibration): Forecaster {
    return new Forecaster(createFilter(model, estimatesOf(parameters)), seasonality, 1);
  }

  learn(observation: number, minuteOfWeek: number, covariates?: ArrayLike<number>): void {
    this.filter.update(observation / (this.unit * seasonalFactor(this.profile, minuteOfWeek)), covariates);
  }

  learnAll({ observations, minutes, covariates }: History): this {
    for (let row = 0; row < observations.length; row++) {
      const known = covariates.length === 0 ? undefined : covariates.map((column) => column[row]!);
      this.learn(observations[row]!, minutes[row]!, known);
    }
    return this;
  }

  /** Makes this the forecast for the bar that ends at the given local minute of the week. */
  aim(minuteOfWeek: number): void {
    this.factor = this.unit * seasonalFactor(this.profile, minuteOfWeek);
  }

  get location(): number {
    return this.factor * this.filter.location;
  }

  get scale(): number {
    return this.factor * this.filter.scale;
  }

  tailIndex(side: Side): number | null {
    return this.filter.tailIndex(side);
  }

  heaviness(side: Side): number {
    return this.filter.heaviness(side);
  }

  normalHeaviness(side: Side): number {
    return this.filter.normalHeaviness(side);
  }

  quantile(probability: number): number {
    return this.factor * this.filter.quantile(probability);
  }

  tailMean(probability: number): number {
    return this.factor * this.filter.tailMean(probability);
  }

  cdf(observation: number): number {
    return this.filter.cdf(observation / this.factor);
  }

  logDensity(observation: number): number {
    return this.filter.logDensity(observation / this.factor) - Math.log(this.factor);
  }

  sample(random: Random): number {
    return this.factor * this.filter.sample(random);
  }

  /** Finite numbers from which `loadState` continues bit for bit, aim included. */
  saveState(): number[] {
    return [this.unit, this.factor, ...this.filter.saveState()];
  }

  loadState(state: readonly number[]): this {
    this.unit = state[0]!;
    this.factor = state[1]!;
    this.filter.loadState(state.slice(2));
    return this;
  }
}
