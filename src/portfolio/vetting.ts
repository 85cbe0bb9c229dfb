import type { Sample } from "./covariance/filter.js";
import { createCovarianceFilter } from "./covariance/models.js";
import { standardisedPast } from "./historical.js";
import type { PortfolioModel } from "./model.js";
import { RiskCalculator } from "./risk.js";

const LEVELS = [0.95, 0.99] as const;
/** The 95% VaR may be breached twice as often as it should, or by this many standard errors in a short sample. */
const STANDARD_ERRORS = 4;

/** What is absurd about the figures that the model gives for its assets held equally, if anything. */
export function riskFault(model: PortfolioModel, sample: Sample): string | null {
  const filter = createCovarianceFilter(model.covariance);
  const weights = new Float64Array(sample.length).fill(1 / sample.length);
  const { gains } = standardisedPast(filter, sample, weights);
  const { mean, volatility, levels } = new RiskCalculator(model, LEVELS).assess(filter, weights, null);
  const [usual, far] = levels.map((risk) => risk.var.value + mean);
  const rate = gains.filter((gain) => -gain > usual! / volatility).length / gains.length;
  const expected = 1 - LEVELS[0];
  const allowance = Math.max(expected, STANDARD_ERRORS * Math.sqrt((expected * LEVELS[0]) / gains.length));
  if (rate > expected + allowance)
    return `its shape is absurd: its 95% VaR is breached on ${Math.round(100 * rate)}% of its own sample`;
  const usualVar = (far! / volatility) * Math.sqrt(filter.sampleVariance(weights));
  return Math.max(far!, usualVar) - mean > 1 ? "its 99% VaR is more than can be lost" : null;
}
