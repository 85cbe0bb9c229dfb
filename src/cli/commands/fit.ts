import type { Command } from "commander";
import { PRESET_NAMES } from "../../filter/presets.js";
import { fitFile, formatFit } from "../fit-file.js";
import { addFileOptions, type FileOptions } from "../options/file-options.js";
import { examples, print, printJson } from "../output.js";
import { formatSelection, selectionFields } from "../selection-table.js";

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
  const { fit, bar, unit, selection } = await fitFile(path, flags);
  if (flags.json) {
    await printJson({ ...fit, bar, unit, selection: selectionFields(selection) });
  } else {
    await print(formatSelection(selection) + formatFit(fit, bar));
  }
}
