import { InputError } from "../../input-error.js";
import type { ModelChoice } from "../../portfolio/choices.js";
import type { Sample } from "../../portfolio/covariance/filter.js";
import { fitPortfolioModel, vetPortfolioFit } from "../../portfolio/fit.js";
import type { PortfolioModel } from "../../portfolio/model.js";
import { completeBars } from "../../portfolio/sample.js";

export interface FitRequest {
  readonly assets: readonly string[];
  /** NaN where a return was not observed. */
  readonly sample: Sample;
  readonly choice: ModelChoice;
  readonly factor: string | null;
}

export type FitAnswer = { readonly model: PortfolioModel } | { readonly refusal: string };

function fitPortfolio({ assets, sample, choice, factor }: FitRequest): FitAnswer {
  try {
    const fit = fitPortfolioModel(assets, completeBars(sample), choice, factor);
    const refusal = vetPortfolioFit(fit);
    return refusal === null ? { model: fit.model } : { refusal };
  } catch (error) {
    if (error instanceof InputError) return { refusal: error.message };
    throw error;
  }
}

export const portfolioTasks = { fitPortfolio };

/** As much of a `Computer` as portfolios need. */
export interface Fitter {
  run(name: "fitPortfolio", prepare: () => FitRequest): Promise<FitAnswer>;
}
