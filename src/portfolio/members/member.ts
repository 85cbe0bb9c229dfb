/** The probabilities at which a member's forecast is passed to its portfolios. */
export const ANCHORS = [0.01, 0.05, 0.5, 0.95, 0.99] as const;

/** A forecast of one unit of exposure's gain, at each of `ANCHORS`. */
export type Quantiles = readonly number[];

/** The 5% to 95% range of a Student t with 6 degrees of freedom, in standard deviations. */
const USUAL_RANGE = 3.2;

/** About the standard deviation, but finite under any tail. */
export function spreadOf(quantiles: Quantiles): number {
  return (quantiles[3]! - quantiles[1]!) / USUAL_RANGE;
}

/** A member's past bars, oldest first. Both are 0 where it was not observed. */
export interface Track {
  /** Each move over the spread that was forecast for it. */
  readonly shocks: Float32Array;
  readonly spreads: Float32Array;
}

export interface Holding {
  /** The weight or the money: what multiplies the member's move. */
  readonly exposure: number;
  readonly quantiles: Quantiles;
  /** Null if too little is known of how it moves with the others. It then counts as moving against the book. */
  readonly track: Track | null;
}

/** The holding's risk on its own, with the sign of its exposure. */
export function riskOf({ exposure, quantiles }: Holding): number {
  return exposure * spreadOf(quantiles);
}
