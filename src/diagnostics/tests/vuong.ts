import { estimatesOf, type FitResult } from "../../estimation/fit.js";
import { meanOf, type Sample } from "../../estimation/sample.js";
import { traceModel } from "../../estimation/trace.js";
import { normalCdf } from "../../numerics/test-distributions.js";
import { standardErrorOfMean } from "./serial-correlation.js";
import { describeTest, type SpecificationTest } from "./specification-test.js";

/**
 * Vuong (1989) with Newey-West errors: standard normal when the two fit equally well, and positive when
 * the first is better. `handicap` comes off the first's total log-likelihood.
 */
export function vuongStatistic(
  first: FitResult,
  second: FitResult,
  sample: Sample,
  handicap: number = 0,
): number {
  const [ours, theirs] = [first, second].map(
    ({ model, parameters }) => traceModel(model, estimatesOf(parameters), sample).logLikelihoods,
  );
  const gains = ours!.map((value, t) => value - theirs![t]!);
  return (meanOf(gains) - handicap / gains.length) / standardErrorOfMean(gains);
}

export function vuongTest(fit: FitResult, rival: FitResult, sample: Sample): SpecificationTest {
  const statistic = vuongStatistic(fit, rival, sample);
  return describeTest(
    "vuong",
    { statistic, pValue: 2 * normalCdf(-Math.abs(statistic)) },
    {
      rejected: `This model fits ${statistic > 0 ? "better" : "worse"} than ${rival.model.name}`,
      kept: `This model cannot be told from ${rival.model.name} by its likelihood`,
    },
  );
}
