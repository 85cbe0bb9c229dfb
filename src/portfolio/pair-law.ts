/** The distribution of a return with zero mean and unit variance. */
export interface Marginal {
  cdf(x: number): number;
  /** E[max(x − X, 0)], for x ≤ 0 at least. */
  shortfall(x: number): number;
}

/** The standardised returns of a portfolio and of the market. */
export interface PairLaw {
  readonly portfolio: Marginal;
  readonly market: Marginal;
  /** P(portfolio ≤ x and market ≤ y). */
  joint(x: number, y: number, correlation: number): number;
}

/** Keeps formulas that divide by 1 − ρ² finite for a portfolio that is the market. */
export function clampCorrelation(correlation: number): number {
  return Math.max(-1 + 1e-12, Math.min(1 - 1e-12, correlation));
}
