import type { ModelChoice } from "../../portfolio/choices.js";
import type { Sample } from "../../portfolio/covariance/filter.js";
import { fitPortfolioModel, vetPortfolioFit } from "../../portfolio/fit.js";
import type { PortfolioModel } from "../../portfolio/model.js";
import { completeBars, sampleFault } from "../../portfolio/sample.js";

export interface FitRequest {
  readonly assets: readonly string[];
  /** NaN where a return was not observed. */
  readonly sample: Sample;
  readonly choice: ModelChoice;
  readonly factor: string | null;
}

export type FitAnswer = { readonly model: PortfolioModel } | { readonly refusal: string };

function fitPortfolio({ assets, sample, choice, factor }: FitRequest): FitAnswer {
  const complete = completeBars(sample);
  const unfit = sampleFault(assets, complete, choice, factor);
  if (unfit !== null) return { refusal: unfit };
  const fit = fitPortfolioModel(complete, choice, assets.indexOf(factor ?? ""));
  const refusal = vetPortfolioFit(fit);
  return refusal === null ? { model: fit.model } : { refusal };
}

export const portfolioTasks = { fitPortfolio };

/** As much of a `TaskRunner` as portfolios need. */
export interface PortfolioTaskRunner {
  run(name: "fitPortfolio", prepare: () => FitRequest): Promise<FitAnswer>;
}
