import type { Side } from "../distributions/family.js";
import type { Random } from "../numerics/random.js";

export type { Side };

/** Parameter values by name, in the units of the caller's observations. */
export type ParameterValues = Readonly<Record<string, number>>;

/** The distribution of the next observation. */
export interface Predictive {
  readonly location: number;
  /** The family's scale, which is not a standard deviation. */
  readonly scale: number;
  /** Null where a tail is too heavy for there to be a variance. */
  moments(): { readonly mean: number; readonly variance: number } | null;
  /** Null for a side without a power tail. */
  tailIndex(side: Side): number | null;
  /** The inverse tail index, or the family's own measure where there is none. Larger is heavier. */
  heaviness(side: Side): number;
  quantile(probability: number): number;
  /**
   * The mean beyond `quantile(probability)`: below it for a probability under one half, above it
   * otherwise. Infinite where the tail has no mean.
   */
  tailMean(probability: number): number;
  cdf(observation: number): number;
  logDensity(observation: number): number;
  sample(random: Random): number;
}

/** A model with its parameters and moving state. Read the forecast, then `update`. */
export interface Filter extends Predictive {
  /**
   * `covariates` are known with this observation and drive the forecast of the next one. `range` is the
   * log of the bar's high over its low, stretched to take in the close before; 0 or left out if unknown.
   */
  update(observation: number, covariates?: ArrayLike<number>, range?: number): void;
  /** `heaviness` with the shapes at the levels to which they return. */
  normalHeaviness(side: Side): number;
  /** Finite numbers from which `loadState` continues bit for bit. */
  saveState(): number[];
  loadState(state: readonly number[]): void;
}
