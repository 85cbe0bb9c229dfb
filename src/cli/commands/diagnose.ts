import { type Command, InvalidArgumentError } from "commander";
import { diagnose } from "../../diagnostics/diagnose.js";
import { loadModel } from "../../files/model-file.js";
import type { ModelSpec } from "../../filter/specification.js";
import { InputError } from "../../input-error.js";
import { formatDiagnosis } from "../diagnosis-table.js";
import { fitFile, formatFit, naming } from "../fit-file.js";
import { addFileOptions, type FileOptions } from "../options/file-options.js";
import { examples, print, printJson } from "../output.js";
import { formatSelection, selectionFields } from "../selection-table.js";

interface DiagnoseFlags extends FileOptions {
  readonly model: string;
  readonly against?: string;
  readonly lags?: number;
  readonly peakedness?: number;
  readonly json?: boolean;
}

const MOST_LAGS = 100;

export function register(program: Command): void {
  const command = program
    .command("diagnose")
    .description("Fit a model to a file and test its specification")
    .argument("<file>", "prices of one asset")
    .option("--model <model>", "auto, a preset, or a YAML or JSON file", "default")
    .option(
      "--against <model>",
      "the rival in Vuong's test (default: the same model, with the tail held or set moving)",
    )
    .option(
      "--lags <count>",
      "of the tests for serial correlation (default: chosen from the data)",
      parseLags,
    )
    .option(
      "--peakedness <value>",
      "the value to test (default: the model's own, else 2; 1 for a positive series)",
      parsePeakedness,
    )
    .option("--json", "print the fit, the tests and the closed forms as JSON")
    .addHelpText(
      "after",
      examples(
        "diagnose prices.csv --model beta-t-egarch",
        "diagnose prices.csv --model nig --against egb2 --json",
      ),
    )
    .action(run);
  addFileOptions(command);
}

async function run(path: string, flags: DiagnoseFlags): Promise<void> {
  const against = flags.against === undefined ? undefined : loadRival(flags.against);
  const { fit, sample, bar, unit, selection } = await fitFile(path, flags);
  const diagnosis = naming(path, () =>
    diagnose(fit, sample, { lags: flags.lags, peakedness: flags.peakedness, against }),
  );
  await (flags.json
    ? printJson({ ...diagnosis, bar, unit, selection: selectionFields(selection) })
    : print(`${formatSelection(selection)}${formatFit(fit, bar)}\n${formatDiagnosis(diagnosis)}`));
}

function loadRival(nameOrPath: string): ModelSpec {
  const model = loadModel(nameOrPath);
  if (model === "auto") throw new InputError("--against: name one model, not auto");
  return model;
}

function parseLags(text: string): number {
  const lags = Number(text);
  if (Number.isInteger(lags) && lags >= 1 && lags <= MOST_LAGS) return lags;
  throw new InvalidArgumentError(`Expected a whole number from 1 to ${MOST_LAGS}.`);
}

function parsePeakedness(text: string): number {
  const value = Number(text);
  if (value > 0 && value < Infinity) return value;
  throw new InvalidArgumentError("Expected a positive number.");
}
