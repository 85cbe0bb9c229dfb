import { createFilter } from "../filter/create-filter.js";
import type { Filter, ParameterValues } from "../filter/filter.js";
import { modelOf } from "../filter/model.js";
import { type ModelSpec, observesValues } from "../filter/specification.js";
import { InputError } from "../input-error.js";
import { estimatesOf, type FitResult } from "./fit.js";
import { type Sample, typicalSize } from "./sample.js";

export interface Incumbent {
  readonly model: ModelSpec;
  readonly values: ParameterValues;
}

/** The probability of the quantiles that are checked, on each side. */
const TAIL = 0.01;
/** Quantiles are dear in some families, so only about this many forecasts are looked at. */
const CHECKED_FORECASTS = 200;
/** Of the sample's largest observation. */
const WIDEST_BAND = 50;
/** Of the sample's mean absolute observation. */
const NARROWEST_BAND = 0.01;
/** Of the checked forecasts, on one side: ten times too many, which chance does not explain. */
const MOST_BREACHES = 0.1;
/** The log-likelihood that priors may give up against the incumbent, in all and a bar. */
const SHORTFALL = { total: 10, perObservation: 0.01 };

/** The reason why `candidate` must not be put in force, or null if there is none. */
export function vetFit(candidate: FitResult, sample: Sample, incumbent?: Incumbent): string | null {
  if (!candidate.converged) return "the fit did not converge";
  if (!Number.isFinite(candidate.logLikelihood)) return "the log-likelihood is not finite";
  try {
    const filter = createFilter(candidate.model, estimatesOf(candidate.parameters));
    const fault = faultInForecasts(filter, sample, observesValues(candidate.model));
    if (fault !== null) return fault;
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
  // Another model may fit better and still not be wanted, and must not then block the change for ever.
  if (!incumbent || modelOf(incumbent.model) !== modelOf(candidate.model)) return null;
  const shortfall =
    logLikelihoodOf(createFilter(incumbent.model, incumbent.values), sample) - candidate.logLikelihood;
  const allowed = SHORTFALL.total + SHORTFALL.perObservation * sample.observations.length;
  return shortfall > allowed
    ? `the log-likelihood is ${shortfall.toFixed(1)} below that of the parameters in force`
    : null;
}

function walk(
  filter: Filter,
  { observations, ranges, covariates = [] }: Sample,
  visit: (observation: number, t: number) => void,
): void {
  const row = new Float64Array(covariates.length);
  for (let t = 0; t < observations.length; t++) {
    visit(observations[t]!, t);
    for (let i = 0; i < row.length; i++) row[i] = covariates[i]![t]!;
    filter.update(observations[t]!, row, ranges?.[t]);
  }
}

function logLikelihoodOf(filter: Filter, sample: Sample): number {
  let total = 0;
  walk(filter, sample, (observation) => {
    total += filter.logDensity(observation);
  });
  return total;
}

/**
 * The likelihood barely notices one absurd forecast, so this looks at the quantiles themselves: at
 * regular intervals, at the end, and whenever the scale or a tail is at a new extreme.
 */
function faultInForecasts(filter: Filter, sample: Sample, isPositive: boolean): string | null {
  const { observations } = sample;
  const interval = Math.ceil(observations.length / CHECKED_FORECASTS);
  const records = { low: Infinity, high: 0, left: 0, right: 0 };
  const breaches = { checked: 0, left: 0, right: 0 };
  let [narrowest, widest] = [Infinity, 0];
  const look = (): [number, number] => {
    const [low, high] = [filter.quantile(TAIL), filter.quantile(1 - TAIL)];
    narrowest = Math.min(narrowest, high - low);
    widest = Math.max(widest, high - low);
    return [low, high];
  };

  walk(filter, sample, (observation, t) => {
    const [scale, left, right] = [filter.scale, filter.heaviness("left"), filter.heaviness("right")];
    if (!(scale >= records.low && scale <= records.high && left <= records.left && right <= records.right)) {
      records.low = Math.min(records.low, scale);
      records.high = Math.max(records.high, scale);
      records.left = Math.max(records.left, left);
      records.right = Math.max(records.right, right);
      look();
    }
    if (t % interval !== 0) return;
    const [low, high] = look();
    breaches.checked++;
    if (observation < low) breaches.left++;
    if (observation > high) breaches.right++;
  });
  look();

  const largest = observations.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  if (!(widest <= WIDEST_BAND * largest)) {
    return `a forecast on the sample has a 98% band ${(widest / largest).toPrecision(3)} times its largest observation`;
  }
  if (!isPositive && narrowest < NARROWEST_BAND * typicalSize(observations))
    return "the scale collapses on the sample";
  const worst = Math.max(breaches.left, breaches.right);
  return worst > 2 + MOST_BREACHES * breaches.checked
    ? `${worst} of ${breaches.checked} forecasts checked on the sample were breached at the 99% level`
    : null;
}
