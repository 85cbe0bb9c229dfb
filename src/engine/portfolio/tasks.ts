import type { ModelChoice } from "../../portfolio/choices.js";
import type { Sample } from "../../portfolio/covariance/filter.js";
import { fitPortfolioModel, vetPortfolioFit } from "../../portfolio/fit.js";
import type { PortfolioModel } from "../../portfolio/model.js";
import { fittableSample, sampleFault } from "../../portfolio/sample.js";

export interface FitRequest {
  readonly assets: readonly string[];
  /** NaN where a return was not observed. */
  readonly sample: Sample;
  readonly choice: ModelChoice;
  readonly factor: string | null;
}

/** `assets` are those that the model covers. */
export type FitAnswer =
  { readonly assets: string[]; readonly model: PortfolioModel } | { readonly refusal: string };

function fitPortfolio({ choice, factor, ...observed }: FitRequest): FitAnswer {
  const { assets, sample: complete } = fittableSample(observed.assets, observed.sample);
  const unfit = sampleFault(assets, complete, choice, factor);
  if (unfit !== null) return { refusal: unfit };
  const fit = fitPortfolioModel(complete, choice, assets.indexOf(factor ?? ""));
  const refusal = vetPortfolioFit(fit);
  return refusal === null ? { assets, model: fit.model } : { refusal };
}

export const portfolioTasks = { fitPortfolio };

/** As much of a `TaskRunner` as portfolios need. */
export interface PortfolioTaskRunner {
  run(name: "fitPortfolio", prepare: () => FitRequest): Promise<FitAnswer>;
}
