export const POSITIONS = ["long", "short"] as const;

export type Position = (typeof POSITIONS)[number];

/** VaR and ES as losses, one for each bar. ES is NaN where the tail has no mean. */
export interface TailForecasts {
  readonly valueAtRisk: number[];
  readonly shortfall: number[];
}

export interface LevelForecasts extends Record<Position, TailForecasts> {
  readonly level: number;
}

/** What one model said before each of a run of bars, and its log density at what then happened. */
export interface Forecasts {
  /** Lowest first. */
  readonly levels: readonly LevelForecasts[];
  readonly logDensities: number[];
}

export function emptyForecasts(levels: readonly number[]): Forecasts {
  const tail = (): TailForecasts => ({ valueAtRisk: [], shortfall: [] });
  return { levels: levels.map((level) => ({ level, long: tail(), short: tail() })), logDensities: [] };
}

export function lossOf(position: Position, observation: number): number {
  return position === "long" ? -observation : observation;
}

/** The bars whose loss was above the VaR. */
export function breachedBars(
  observations: readonly number[],
  level: LevelForecasts,
  position: Position,
): number[] {
  const { valueAtRisk } = level[position];
  const bars: number[] = [];
  for (let bar = 0; bar < observations.length; bar++) {
    if (lossOf(position, observations[bar]!) > valueAtRisk[bar]!) bars.push(bar);
  }
  return bars;
}
