import { estimatesOf } from "../../estimation/fit.js";
import { createFilter } from "../../filter/create-filter.js";
import type { Filter, Predictive, Side } from "../../filter/filter.js";
import { type SeasonalProfile, seasonalFactor } from "../../market/seasonality.js";
import type { Random } from "../../numerics/random.js";
import type { FittedModel } from "../events/parameter-set.js";
import { FLOOR_DECAY, floorAfterGap } from "./gap-floor.js";
import type { History } from "./history.js";
import { mixedCdf, mixedLogDensity, mixedQuantile, mixedTailMean } from "./idle-mixture.js";
import { Idleness } from "./idleness.js";

export type Calibration = Pick<FittedModel, "model" | "parameters" | "seasonality">;

/** Where the filter's state begins in a forecaster's: after the unit, the factor and the idleness. */
const FILTER_STATE = 2 + Idleness.STATE_SIZE;
/** In long-run scales. No market's expected return is this far from its usual one. */
const FURTHEST_LOCATION = 20;

/**
 * A filter with what a real market needs: the asset's own units, the time of day, and idle bars left
 * out. It is also the distribution of the next bar, at the time last given to `setTimeOfWeek`.
 */
export class Forecaster implements Predictive {
  private factor: number;
  /** The least scale after a large gap, without the seasonal factor; 0 if there is none. */
  private floor: number = 0;
  private readonly filterStateSize: number;
  private readonly idleness: Idleness = new Idleness();
  private readonly usualLocation: number;
  private readonly usualScale: number;

  /** The filter must be new. It sees observations divided by `unit` and by the seasonal factor. */
  constructor(
    private readonly filter: Filter,
    private readonly profile: SeasonalProfile,
    private unit: number,
  ) {
    this.factor = unit;
    this.filterStateSize = filter.saveState().length;
    this.usualLocation = filter.location;
    this.usualScale = filter.scale;
  }

  /** With its state at the long-run mean. */
  static calibrated({ model, parameters, seasonality }: Calibration): Forecaster {
    return new Forecaster(createFilter(model, estimatesOf(parameters)), seasonality, 1);
  }

  /** `range` is the bar's, from `rangeOf`; 0 for a bare return. */
  learn(observation: number, minuteOfWeek: number, covariates?: ArrayLike<number>, range: number = 0): void {
    if (!this.idleness.admits(observation)) return;
    const factor = this.unit * seasonalFactor(this.profile, minuteOfWeek);
    this.filter.update(observation / factor, covariates, range / factor);
    this.lowerFloor();
  }

  /** Takes note of the move across a pause worth `bars` bars. The filter does not see it. */
  learnGap(move: number, bars: number): void {
    this.floor = Math.max(this.floor, floorAfterGap(move, bars, this.unit * this.filter.scale));
  }

  /** A gap is in no window, so a forecaster that is built from one takes it over from the one before. */
  keepGapOf(previous: Forecaster | null): void {
    this.floor = previous?.floor ?? 0;
  }

  /** `before` is called ahead of each row. */
  learnAll({ observations, ranges, minutes, covariates }: History, before?: (row: number) => void): this {
    for (let row = 0; row < observations.length; row++) {
      before?.(row);
      const known = covariates.length === 0 ? undefined : covariates.map((column) => column[row]!);
      this.learn(observations[row]!, minutes[row]!, known, ranges?.[row]);
    }
    return this;
  }

  /** Makes this the forecast for the bar that ends at the given local minute of the week. */
  setTimeOfWeek(minuteOfWeek: number): void {
    this.factor = this.unit * seasonalFactor(this.profile, minuteOfWeek);
  }

  /** Widens this one forecast, if need be, so that `move` has a chance of 1%. `setTimeOfWeek` takes that back. */
  allowFor(move: number): void {
    const multiple = move / this.quantile(move < 0 ? 0.01 : 0.99);
    if (multiple > 1 && multiple < Infinity) this.factor *= multiple;
  }

  /** True of a state that is not finite, or whose moving location has run away, as an unguarded one can. */
  get hasBrokenDown(): boolean {
    const { scale } = this;
    const drift = Math.abs(this.filter.location - this.usualLocation);
    return !(scale > 0 && scale < Infinity && drift <= FURTHEST_LOCATION * this.usualScale);
  }

  get location(): number {
    return this.width * this.filter.location;
  }

  get scale(): number {
    return this.width * this.filter.scale;
  }

  /** An idle bar counts as the zero that it is. */
  moments(): { mean: number; variance: number } | null {
    const moments = this.filter.moments();
    if (moments === null) return null;
    const { width } = this;
    const idle = this.idleness.share;
    return {
      mean: width * (1 - idle) * moments.mean,
      variance: width ** 2 * (1 - idle) * (moments.variance + idle * moments.mean ** 2),
    };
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
    return this.width * mixedQuantile(this.filter, this.idleness.share, probability);
  }

  tailMean(probability: number): number {
    return this.width * mixedTailMean(this.filter, this.idleness.share, probability);
  }

  cdf(observation: number): number {
    return mixedCdf(this.filter, this.idleness.share, observation / this.width);
  }

  logDensity(observation: number): number {
    return mixedLogDensity(this.filter, this.idleness.share, observation / this.width) - Math.log(this.width);
  }

  /** An idle bar is drawn as the zero that it is. */
  sample(random: Random): number {
    const idle = this.idleness.share;
    return idle > 0 && random() < idle ? 0 : this.width * this.filter.sample(random);
  }

  /** Moves on by a simulated bar, drawn from this forecast. The idle share stays. */
  learnSimulated(draw: number): void {
    if (draw === 0) return;
    this.filter.update(draw / this.factor);
    this.lowerFloor();
  }

  /** Finite numbers from which `loadState` continues bit for bit, with the same seasonal factor. */
  saveState(): number[] {
    const state = [this.unit, this.factor, ...this.idleness.saveState(), ...this.filter.saveState()];
    if (this.floor > 0) state.push(this.floor);
    return state;
  }

  loadState(state: readonly number[]): this {
    this.unit = state[0]!;
    this.factor = state[1]!;
    this.idleness.loadState(state.slice(2, FILTER_STATE));
    const filterEnd = FILTER_STATE + this.filterStateSize;
    this.filter.loadState(state.slice(FILTER_STATE, filterEnd));
    this.floor = state[filterEnd] ?? 0;
    return this;
  }

  /** What multiplies the filter's distribution. */
  private get width(): number {
    if (this.floor === 0) return this.factor;
    return this.factor * Math.max(1, this.floor / (this.unit * this.filter.scale));
  }

  private lowerFloor(): void {
    if (this.floor === 0) return;
    this.floor *= FLOOR_DECAY;
    if (this.floor <= this.unit * this.filter.scale) this.floor = 0;
  }
}
