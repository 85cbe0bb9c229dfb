import { type Selection, selectModel } from "../diagnostics/selection.js";
import { estimatesOf, type FitResult, fitModel } from "../estimation/fit.js";
import type { Sample } from "../estimation/sample.js";
import { vetFit } from "../estimation/vetting.js";
import { loadModel } from "../files/model-file.js";
import { readSeries, type Series } from "../files/series.js";
import { type ModelSpec, observesValues } from "../filter/specification.js";
import { InputError } from "../input-error.js";
import { DAY, formatDuration, HOUR, MINUTE, SECOND } from "../market/duration.js";
import { formatTable } from "../text-table.js";
import { type FileOptions, noteToStderr } from "./options/file-options.js";

export interface FittedFile {
  readonly fit: FitResult;
  readonly sample: Sample;
  readonly bar: string;
  /** Set for a rate or spread, so that the fit is never taken for one of returns. */
  readonly unit?: "level";
  /** For `--model auto`. */
  readonly selection?: Selection;
}

/** Above this share of exact zeros, a continuous distribution is a poor description. */
const MANY_ZEROS = 0.25;

/** Fits `flags.model` to a file, with robust standard errors, and warns on stderr of a fit not to be trusted. */
export async function fitFile(
  path: string,
  flags: FileOptions & { readonly model: string },
): Promise<FittedFile> {
  const model = loadModel(flags.model);
  const covariates = model === "auto" ? [] : model.covariates;
  const isLevel = flags.values === "levels";
  if (isLevel && model !== "auto" && observesValues(model)) {
    throw new InputError(`--values levels needs a model of returns, but ${model.name} is one of values`);
  }
  const isOfValues = (): boolean => model !== "auto" && observesValues(model);
  const series = await readSeries(path, {
    ...flags,
    covariates,
    observesValues: isOfValues,
    note: noteToStderr,
  });
  const sample = sampleOf(series, model);
  const zeros = sample.observations.filter((value) => value === 0).length / sample.observations.length;
  if (zeros > MANY_ZEROS) {
    noteToStderr(
      `Warning: ${Math.round(100 * zeros)}% of the returns are exactly 0. Longer bars would fit better.`,
    );
  }
  const fitted = naming(path, () => {
    if (model !== "auto") return { fit: fitModel(model, sample, { robust: true }) };
    const selection = selectModel(sample);
    const start = estimatesOf(selection.fit.parameters);
    return { fit: fitModel(selection.fit.model, sample, { start, robust: true }), selection };
  });
  const fault = vetFit(fitted.fit, sample);
  if (fault !== null) noteToStderr(`Warning: the service would refuse this as a re-fit, because ${fault}.`);
  return { ...fitted, sample, bar: formatDuration(rowSpacing(series)), ...(isLevel && { unit: "level" }) };
}

/**
 * The file's bar, unless its rows are really closer or further apart, as ticks and weekly prices are.
 * The service goes by this to refuse a fit whose scale is for another length of time.
 */
function rowSpacing({ times, spacing }: Series): number {
  const gaps = times
    .slice(1)
    .map((time, at) => time - times[at]!)
    .sort();
  const median = gaps[gaps.length >> 1]!;
  if (Math.abs(median / spacing - 1) < 0.25) return spacing;
  const unit = [DAY, HOUR, MINUTE, SECOND].find((length) => length <= median) ?? 1;
  return Math.max(Math.round(median / unit) * unit, 1);
}

function sampleOf({ prices, returns, ranges, covariates }: Series, model: ModelSpec | "auto"): Sample {
  if (model !== "auto" && observesValues(model)) return { observations: prices, covariates };
  return { observations: returns, ranges, covariates: covariates.map((values) => values.subarray(1)) };
}

/** Puts the file's name before the message of any `InputError` that `work` throws. */
export function naming<Result>(path: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${path}: ${error.message}`) : error;
  }
}

export function formatFit(fit: FitResult, bar: string): string {
  const figure = (value: number | null | undefined, digits: number): string =>
    value?.toPrecision(digits) ?? "-";
  const rows = Object.entries(fit.parameters).map(
    ([name, { estimate, standardError, robustStandardError }]) => [
      name,
      figure(estimate, 5),
      figure(standardError, 3),
      figure(robustStandardError, 3),
    ],
  );
  const totals = { "Log-likelihood": fit.logLikelihood, AIC: fit.aic, BIC: fit.bic, HQC: fit.hqc };
  const hasGap = rows.some((row) => row.includes("-"));
  return [
    `${fit.model.name}: ${fit.observations} observations at ${bar}, ${fit.converged ? "converged" : "NOT converged"}\n`,
    formatTable([["parameter", "estimate", "std. error", "robust"], ...rows]),
    formatTable(Object.entries(totals).map(([name, value]) => [name, value.toFixed(2)])),
    ...(hasGap ? ["A dash marks an estimate that lies on a bound or that the data do not pin down.\n"] : []),
  ].join("\n");
}
