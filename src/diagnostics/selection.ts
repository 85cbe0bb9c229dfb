import { type FitResult, fitModel } from "../estimation/fit.js";
import type { Sample } from "../estimation/sample.js";
import { type Incumbent, vetFit } from "../estimation/vetting.js";
import { modelOf } from "../filter/model.js";
import { InputError } from "../input-error.js";
import { normalQuantile } from "../numerics/test-distributions.js";
import { candidateModels } from "./candidates.js";
import { summariseDiagnostics } from "./summary.js";
import { SIGNIFICANCE } from "./tests/specification-test.js";
import { vuongStatistic } from "./tests/vuong.js";
import { hasMovingShape } from "./variants.js";

export interface RankedModel
  extends Pick<FitResult, "logLikelihood" | "freeParameters" | "aic" | "bic" | "hqc"> {
  readonly name: string;
  /** BIC with allowance for the priors, plus a charge for each objection. Lower is better. */
  readonly score: number;
  readonly objections: readonly string[];
  /** Why the model may not be put in force at all. */
  readonly refusal: string | null;
}

export interface Selection {
  readonly fit: FitResult;
  readonly reason: string;
  /** Best first, with those refused at the end. */
  readonly ranking: readonly RankedModel[];
}

interface Entry {
  readonly fit: FitResult;
  readonly rank: RankedModel;
}

/** A difference in BIC that counts as very strong evidence. A failed test costs it, and a challenger needs it. */
const STRONG_EVIDENCE = 10;
/** A shorter sample has too few extremes to show a tail moving, and a first choice is slow to be undone. */
const FEWEST_FOR_CONSTANT_TAILS = 1000;
const OBJECTION_LEVEL = 0.01;
const OBJECTIONS: readonly (readonly [RegExp, string])[] = [
  [/-tail\..*\.box-ljung$/, "movement is left in a tail"],
  [/^scale\.box-ljung$/, "clustering is left in the scale"],
  [/^invertibility$/, "the filter is not invertible"],
];

/** Fits every candidate to a sample of returns. Throws `InputError` if none is fit to use. */
export function selectModel(sample: Sample, incumbent?: Incumbent): Selection {
  const selection = choose(sample, incumbent);
  if (hasMovingShape(selection.fit.model)) return selection;
  return {
    ...selection,
    reason: `${selection.reason} Its tails are constant, so it raises no tail-spike alerts.`,
  };
}

function choose(sample: Sample, incumbent: Incumbent | undefined): Selection {
  const entries = candidateModels()
    .map((model) => {
      const start = model.name === incumbent?.model.name ? incumbent.values : undefined;
      return assess(fitModel(model, sample, { start }), sample);
    })
    .sort(
      ({ rank: a }, { rank: b }) =>
        Number(a.refusal !== null) - Number(b.refusal !== null) || a.score - b.score,
    );
  const usable = entries.filter(({ rank }) => rank.refusal === null);
  const [best, runnerUp] = usable;
  if (!best) throw new InputError(`no candidate model is usable: for the best, ${entries[0]!.rank.refusal}`);

  const ranking = entries.map(({ rank }) => rank);
  const holder = entries.find(({ rank }) => rank.name === incumbent?.model.name);
  if (holder?.rank.refusal) {
    const reason = `${holder.rank.name} gives way to ${best.rank.name}, because ${holder.rank.refusal}.`;
    return { fit: best.fit, reason, ranking };
  }
  if (holder && holder !== best) return { ...contest(holder, best, sample), ranking };
  const margin = runnerUp ? `, ${leadOf(best, runnerUp).toFixed(1)} ahead of ${runnerUp.rank.name}` : "";
  return { fit: best.fit, reason: `${best.rank.name} has the best score${margin}.`, ranking };
}

function assess(fit: FitResult, sample: Sample): Entry {
  const { logLikelihood, freeParameters, aic, bic, hqc } = fit;
  const failed = summariseDiagnostics(fit, sample).filter(
    ({ pValue }) => pValue !== null && pValue < OBJECTION_LEVEL,
  );
  const objections = OBJECTIONS.filter(([tests]) => failed.some(({ name }) => tests.test(name))).map(
    ([, text]) => text,
  );
  if (fit.observations < FEWEST_FOR_CONSTANT_TAILS && !hasMovingShape(fit.model))
    objections.push("too few returns to rule out a moving tail");
  const score = parameterCharge(fit) - 2 * logLikelihood + STRONG_EVIDENCE * objections.length;
  const refusal = vetFit(fit, sample);
  return {
    fit,
    rank: { name: fit.model.name, logLikelihood, freeParameters, aic, bic, hqc, score, objections, refusal },
  };
}

/**
 * BIC's ln n a parameter stands in for a vague prior. One that a prior all but pins down adds little freedom,
 * so it pays Laplace's term: for how far the data narrow its prior, and how far they pull it from the mean.
 * Bounds count as a flat prior, so that a constant tail is charged on the same terms as a moving one.
 */
function parameterCharge({ model, parameters, observations }: FitResult): number {
  const charges = modelOf(model).parameters.map(({ name, units }) => {
    const { estimate, standardError } = parameters[name]!;
    // An estimate on a bound has no standard error, so it is given the one that BIC assumes.
    const error = standardError ?? 1 / Math.sqrt(observations);
    const narrowing = (spread: number): number => 2 * Math.log(Math.max(1, spread / error));
    const [prior, bounds] = [model.priors[name], model.bounds[name]];
    if (units === "none" && prior) return narrowing(prior.sd) + ((estimate - prior.mean) / prior.sd) ** 2;
    if (units === "none" && bounds) return narrowing((bounds[1]! - bounds[0]!) / Math.sqrt(2 * Math.PI));
    return Math.log(observations);
  });
  return charges.reduce((total, charge) => total + charge);
}

/** Two hurdles, because a few outliers entering or leaving the window can swing the score but not Vuong's test. */
function contest(holder: Entry, challenger: Entry, sample: Sample): Omit<Selection, "ranking"> {
  const lead = leadOf(challenger, holder);
  const extra = challenger.fit.freeParameters - holder.fit.freeParameters;
  // The charge that is harder on the challenger: BIC's alone would let any smaller model through.
  const handicap =
    Math.max(
      extra * Math.log(holder.fit.observations),
      parameterCharge(challenger.fit) - parameterCharge(holder.fit),
    ) / 2;
  const vuong = vuongStatistic(challenger.fit, holder.fit, sample, handicap);
  const needed = normalQuantile(1 - SIGNIFICANCE);
  const evidence =
    `${challenger.rank.name} leads by ${lead.toFixed(1)} (${STRONG_EVIDENCE} needed) ` +
    `with a Vuong statistic of ${vuong.toFixed(2)} (${needed.toFixed(2)} needed)`;
  return lead > STRONG_EVIDENCE && vuong > needed
    ? { fit: challenger.fit, reason: `${holder.rank.name} is replaced: ${evidence}.` }
    : { fit: holder.fit, reason: `${holder.rank.name} stays: ${evidence}.` };
}

function leadOf(first: Entry, second: Entry): number {
  return second.rank.score - first.rank.score;
}
