import { InputError } from "../../input-error.js";
import { formatDuration } from "../../market/duration.js";
import type { ModelChoice } from "../../portfolio/choices.js";
import { type DistributionTest, distributionTests } from "../../portfolio/distribution-tests.js";
import { type Estimates, estimatesOf } from "../../portfolio/estimates.js";
import { fitPortfolioModel, vetPortfolioFit } from "../../portfolio/fit.js";
import { completeBars, fittableSample, sampleFault } from "../../portfolio/sample.js";
import { formatInstant } from "../events/instant.js";
import type { WaitingBar } from "./backlog.js";
import { contributionsOf } from "./book/figures.js";
import type { PortfolioEvent } from "./events.js";
import { PortfolioForecaster, REFILTERED_ROWS } from "./forecaster.js";
import { memberReturnsOf } from "./member-bars.js";
import { type FittedPlan, unitOf } from "./plan.js";

/** With this many bars beyond it, a historical VaR is seldom out by this factor. */
const CROSS_CHECK = { bars: 15, factor: 1.3 };

/** One fit to a whole history, and the risk of the bar after it. */
export interface PortfolioReport
  extends Pick<PortfolioEvent, "bar" | "unit" | "market" | "mean" | "volatility" | "risk" | "contributions"> {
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
export function reportOn(bars: readonly WaitingBar[], plan: FittedPlan, source: string): PortfolioReport {
  const assets = [...plan.members];
  const history = memberReturnsOf(bars, plan);
  const observed = history.sample(assets, 0);
  const fittable = fittableSample(assets, observed);
  // A report is of every member, so one that cannot be fitted is a fault.
  const sample = fittable.assets.length === assets.length ? fittable.sample : completeBars(observed);
  const unfit = sampleFault(assets, sample, plan.choice, plan.factor);
  if (unfit !== null) throw new InputError(`${source}: ${unfit}`);
  const fit = fitPortfolioModel(sample, plan.choice, assets.indexOf(plan.factor ?? ""));
  const fault = vetPortfolioFit(fit);
  if (!Number.isFinite(fit.logLikelihood))
    throw new InputError(`${source}: the model cannot be fitted: ${fault}`);
  const { holdings } = plan;
  if ([...holdings.values()].every((amount) => amount === 0))
    throw new InputError(`${source}: nothing is held`);
  const forecaster = new PortfolioForecaster({ assets, model: fit.model }, plan, history, holdings);
  const { mean, volatility, risk, parts } = forecaster.figures(holdings);
  const contributions = contributionsOf(holdings, parts, risk.at(-1)!.var);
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
      ...misfitOf(risk, Math.min(sample[0]!.length, REFILTERED_ROWS)),
    ],
    mean,
    volatility,
    risk,
    contributions,
    parameters,
    members: assets.map((asset, index) => ({ asset, parameters: byAsset[index]! })),
    tests: distributionTests(fit),
  };
}

/** A warning if the history contradicts the model, at the highest level at which it can. */
export function misfitOf(risk: PortfolioEvent["risk"], bars: number): string[] {
  const row = risk.findLast(({ level }) => bars * (1 - level) >= CROSS_CHECK.bars);
  const ratio = row?.historicalVar ? row.var / row.historicalVar : 1;
  return Math.max(ratio, 1 / ratio) > CROSS_CHECK.factor
    ? [
        `the model fits this portfolio badly: its VaR at ${row!.level} is ${ratio.toFixed(2)} times the historical one`,
      ]
    : [];
}
