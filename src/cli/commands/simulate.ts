import { type Command, InvalidArgumentError } from "commander";
import { fittedModelSchema } from "../../engine/events/parameter-set.js";
import { estimatesOf } from "../../estimation/fit.js";
import { loadModel, readModelFile } from "../../files/model-file.js";
import { readSeries } from "../../files/series.js";
import { createFilter, typicalParameters } from "../../filter/create-filter.js";
import type { Filter, ParameterValues } from "../../filter/filter.js";
import { PRESET_NAMES } from "../../filter/presets.js";
import { type ModelSpec, observesValues } from "../../filter/specification.js";
import { InputError } from "../../input-error.js";
import { isValue } from "../../market/changes.js";
import { DAY, parseDuration } from "../../market/duration.js";
import { seededRandom } from "../../numerics/random.js";
import { validate } from "../../validate.js";
import { noteToStderr } from "../options/file-options.js";
import { examples, print } from "../output.js";

interface SimulateFlags {
  readonly model: string;
  readonly bars: number;
  readonly seed: string;
  readonly bar?: string;
  readonly covariates?: string;
}

interface Source {
  readonly spec: ModelSpec;
  readonly values: ParameterValues;
  /** In milliseconds. */
  readonly bar: number;
  /** The model was fitted to the changes of a rate or spread. */
  readonly isLevel: boolean;
}

const FIRST_PRICE = 100;
/** About that of a stock index. */
const DAILY_SCALE = 0.007;
/** Every series ends here, so that its times are the same on every run and never in the future. */
const LAST_TIME = Date.UTC(2020, 0, 1);
const EARLIEST_TIME = Date.UTC(1000, 0, 1);
const ROWS_A_WRITE = 4096;

export function register(program: Command): void {
  program
    .command("simulate")
    .description("Draw prices from a model, as CSV")
    .option(
      "--model <model>",
      "a preset or model file, at typical parameters, or a file from fit --json",
      "default",
    )
    .requiredOption("--bars <count>", "how many rows", parseCount)
    .option("--seed <seed>", "the same seed gives the same prices", "1")
    .option("--bar <size>", "the rows' spacing (default: the fit's, or 1d)")
    .option(
      "--covariates <file>",
      "take the model's covariates from this file (default: hold them at their means)",
    )
    .addHelpText(
      "after",
      examples("simulate --bars 5000 --seed 7 > prices.csv", "simulate --model fitted.json --bars 250"),
    )
    .action(run);
}

function parseCount(text: string): number {
  if (/^\d{1,9}$/.test(text) && Number(text) > 0) return Number(text);
  throw new InvalidArgumentError("Expected a whole number above 0.");
}

async function run(flags: SimulateFlags): Promise<void> {
  const source = sourceOf(flags);
  const { spec, bar } = source;
  const firstTime = LAST_TIME - (flags.bars - 1) * bar;
  if (firstTime < EARLIEST_TIME)
    throw new InputError(`--bars: ${flags.bars} bars span over 1,000 years; give a shorter --bar`);
  const covariatesAt = await covariateRows(source, flags);
  const draw = drawer(createFilter(spec, source.values), source, flags.seed);

  let text = `${["time", observesValues(spec) ? "value" : source.isLevel ? "level" : "close", ...spec.covariates.map(csvCell)].join()}\n`;
  for (let row = 0; row < flags.bars; row++) {
    const covariates = covariatesAt(row);
    const value = draw(row, covariates);
    if (!isValue(source.isLevel ? "absolute" : "log", value)) {
      throw new InputError(
        `${spec.name} drew ${value} at row ${row + 1}, too extreme for a price: try fewer bars or another seed`,
      );
    }
    const time = new Date(firstTime + row * bar).toISOString();
    text += `${[bar % DAY === 0 ? time.slice(0, 10) : time, value, ...covariates].join()}\n`;
    if (row % ROWS_A_WRITE === ROWS_A_WRITE - 1) {
      await print(text);
      text = "";
    }
  }
  await print(text);
}

/** Gives each row's price, its level, or its value for a positive series. */
function drawer(
  filter: Filter,
  { spec, isLevel }: Source,
  seed: string,
): (row: number, covariates: number[]) => number {
  const random = seededRandom(seed);
  const drawsValues = observesValues(spec);
  let price = isLevel ? 0 : FIRST_PRICE;
  return (row, covariates) => {
    if (row === 0 && !drawsValues) return price;
    const observation = filter.sample(random);
    filter.update(observation, covariates);
    if (drawsValues) return observation;
    price = isLevel ? price + observation : price * Math.exp(observation);
    return price;
  };
}

function sourceOf(flags: SimulateFlags): Source {
  const spec = loadModel(flags.model);
  if (spec === "auto") throw new InputError("--model: auto needs data to choose by; name a preset or a file");
  const content = PRESET_NAMES.includes(flags.model) ? null : readModelFile(flags.model);
  const isFitted = typeof content === "object" && content !== null && "parameters" in content;
  const fitted = isFitted ? validate(fittedModelSchema, { ...content, model: spec }, flags.model) : null;
  const bar = parseDuration(flags.bar ?? fitted?.bar ?? "1d");
  if (bar === 0) throw new InputError("--bar: a bar cannot be of length 0");
  const values = fitted
    ? estimatesOf(fitted.parameters)
    : typicalParameters(spec, DAILY_SCALE * Math.sqrt(bar / DAY));
  return { spec, values, bar, isLevel: fitted?.unit === "level" };
}

async function covariateRows(
  { spec, values }: Source,
  flags: SimulateFlags,
): Promise<(row: number) => number[]> {
  if (flags.covariates === undefined) {
    const means = spec.covariates.map((name) => values[`covariate.${name}.mean`]!);
    if (means.length > 0) noteToStderr("The covariates are held at their means; --covariates changes that.");
    return () => means;
  }
  if (spec.covariates.length === 0) throw new InputError(`--covariates: ${spec.name} has none`);
  const { covariates, times } = await readSeries(flags.covariates, {
    covariates: spec.covariates,
    note: noteToStderr,
  });
  if (times.length < flags.bars)
    throw new InputError(`${flags.covariates}: ${times.length} rows are too few for ${flags.bars} bars`);
  return (row) => covariates.map((column) => column[row]!);
}

function csvCell(text: string): string {
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
