import { InputError } from "../../input-error.js";
import { formatDuration } from "../../market/duration.js";
import type { ModelChoice } from "../../portfolio/choices.js";
import { type DistributionTest, normalityTests, studentTests } from "../../portfolio/distribution-tests.js";
import { type Estimates, estimatesOf } from "../../portfolio/estimates.js";
import { fitPortfolioModel, vetPortfolioFit } from "../../portfolio/fit.js";
import { completeBars, sampleFault } from "../../portfolio/sample.js";
import { formatInstant } from "../events/instant.js";
import type { MemberBar } from "./commands.js";
import type { PortfolioEvent } from "./events.js";
import { type PortfolioFigures, PortfolioForecaster } from "./forecaster.js";
import { memberReturnsOf } from "./member-bars.js";
import { type PortfolioPlan, unitOf } from "./plan.js";

/** One fit to a whole history, and the risk of the bar after it. */
export interface PortfolioReport
  extends Omit<PortfolioFigures, "excluded">,
    Pick<PortfolioEvent, "bar" | "unit" | "market"> {
  readonly from: string;
  readonly asOf: string;
  readonly model: ModelChoice;
  readonly observations: number;
  readonly logLikelihood: number;
  readonly converged: boolean;
  readonly warnings: readonly string[];
  readonly parameters: Estimates;
  readonly members: readonly { readonly asset: string; readonly parameters: Estimates }[];
  readonly tests: readonly DistributionTest[];
}

/** `bars` are oldest first. Throws an `InputError` that names their `source` if they cannot be fitted. */
export function reportOn(bars: readonly MemberBar[], plan: PortfolioPlan, source: string): PortfolioReport {
  const assets = [...plan.members];
  const history = memberReturnsOf(bars, plan);
  const sample = completeBars(history.sample(assets, 0));
  const unfit = sampleFault(assets, sample, plan.choice, plan.factor);
  if (unfit !== null) throw new InputError(`${source}: ${unfit}`);
  const fit = fitPortfolioModel(sample, plan.choice, assets.indexOf(plan.factor ?? ""));
  const fault = vetPortfolioFit(fit);
  if (!Number.isFinite(fit.logLikelihood))
    throw new InputError(`${source}: the model cannot be fitted: ${fault}`);
  const { excluded: _, ...figures } = new PortfolioForecaster(
    { assets, model: fit.model },
    plan,
    history,
  ).figures();
  const { parameters, byAsset } = estimatesOf(fit);
  return {
    from: formatInstant(bars[0]!.end),
    asOf: formatInstant(bars.at(-1)!.end),
    bar: formatDuration(plan.bar),
    unit: unitOf(plan),
    market: plan.definition.market ?? null,
    model: plan.choice,
    observations: fit.model.errors.observations,
    logLikelihood: fit.logLikelihood,
    converged: fit.converged,
    warnings: [
      ...(fault === null ? [] : [`the service would refuse this fit, because ${fault}`]),
      ...(fit.shape.atBound
        ? ["the shape is at the edge of its family, so its standard errors are rough"]
        : []),
    ],
    ...figures,
    parameters,
    members: assets.map((asset, index) => ({ asset, parameters: byAsset[index]! })),
    tests: [...normalityTests(fit.residuals), ...studentTests(fit.residuals)],
  };
}
