import type { Command } from "commander";
import { type FitResult, fitModel } from "../estimation/fit.js";
import { vetFit } from "../estimation/vetting.js";
import { loadModel } from "../files/model-file.js";
import { readSample } from "../files/model-sample.js";
import { PRESET_NAMES } from "../filter/presets.js";
import { InputError } from "../input-error.js";
import { formatDuration } from "../market/duration.js";
import { addFileOptions, type FileOptions, noteToStderr } from "./file-options.js";
import { examples, formatTable, print, printJson } from "./output.js";

interface FitFlags extends FileOptions {
  readonly model: string;
  readonly json?: boolean;
}

export function register(program: Command): void {
  const command = program
    .command("fit")
    .description("Fit a model to a file's row-to-row log returns")
    .argument("<file>", "prices of one asset")
    .option("--model <model>", `auto, a YAML or JSON file, or one of ${PRESET_NAMES.join(", ")}`, "default")
    .option("--json", "print the fit as JSON, which a running service and simulate can load")
    .addHelpText(
      "after",
      examples("fit prices.csv --model dynamic-tail-t", "fit prices.csv --json > fitted.json"),
    )
    .action(run);
  addFileOptions(command);
}

async function run(path: string, flags: FitFlags): Promise<void> {
  const model = loadModel(flags.model);
  const { sample, spacing } = await readSample(path, model, { ...flags, note: noteToStderr });
  if (model === "auto") throw new InputError("--model auto is not available");
  const fit = naming(path, () => fitModel(model, sample, { robust: true }));
  const fault = vetFit(fit, sample);
  if (fault !== null)
    noteToStderr(`Warning: the service would not accept this from a re-fit, because ${fault}.`);
  const bar = formatDuration(spacing);
  await (flags.json ? printJson({ ...fit, bar }) : print(formatFit(fit, bar)));
}

function naming<Result>(path: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${path}: ${error.message}`) : error;
  }
}

function formatFit(fit: FitResult, bar: string): string {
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
