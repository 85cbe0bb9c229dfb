import type { Sample } from "../estimation/sample.js";
import { type ModelSpec, observesValues } from "../filter/specification.js";
import type { FileOptions } from "./options.js";
import { readSeries } from "./series.js";

/** A file's row-to-row log returns, or its values for a model of a positive series, with the covariates. */
export async function readSample(
  path: string,
  model: ModelSpec | "auto",
  options: FileOptions,
): Promise<{ sample: Sample; spacing: number }> {
  const series = await readSeries(path, { ...options, covariates: model === "auto" ? [] : model.covariates });
  const sample =
    model !== "auto" && observesValues(model)
      ? { observations: series.prices, covariates: series.covariates }
      : { observations: series.returns, covariates: series.covariates.map((values) => values.subarray(1)) };
  return { sample, spacing: series.spacing };
}
