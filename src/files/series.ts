import { InputError } from "../input-error.js";
import { changeBetween } from "../market/changes.js";
import { rangeOf } from "../market/range.js";
import type { Tick } from "../market/tick.js";
import { quote } from "../market/tick-checks.js";
import type { FileOptions } from "./options.js";
import { collect, sortByTime } from "./ordering.js";
import { countOf } from "./readings.js";
import { listAssets, scanFile } from "./scan.js";
import { INDEX_BASE } from "./tick-file.js";

/** One asset's rows, oldest first. */
export interface Series {
  readonly asset: string;
  /** The bar that suits the rows, in milliseconds. */
  readonly spacing: number;
  readonly times: Float64Array;
  /** The values of a positive series; for a column of returns, an index. */
  readonly prices: Float64Array;
  /** Row-to-row log returns, or the changes of a level: one fewer than the prices. */
  readonly returns: Float64Array;
  /** For each return, its row's range; 0 without a high and a low. */
  readonly ranges: Float64Array;
  /** In the order asked for, and aligned with the prices. A missing value repeats the last. */
  readonly covariates: Float64Array[];
}

export async function readSeries(path: string, options: FileOptions = {}): Promise<Series> {
  const file = await scanFile(path, options);
  const { assets, spacing } = file;
  if (assets.length > 1) {
    throw new InputError(
      `${path}: it holds ${assets.length} assets (${listAssets(assets)}); choose one with --asset`,
    );
  }
  const sorted = sortByTime(await collect(file.batches()));
  const distinct = file.datesOnly ? sorted.filter(({ time }, at) => time !== sorted[at + 1]?.time) : sorted;
  const kept = withCovariates(distinct, path, options);
  const rows = file.holdsReturns ? [{ ...kept[0]!, time: kept[0]!.time - spacing, price: 0 }, ...kept] : kept;

  const values = Float64Array.from(rows.map(({ price }) => price));
  let total = 0;
  const compound = (logReturn: number): number => {
    total += logReturn;
    return INDEX_BASE * Math.exp(total);
  };
  const change = (value: number, before: number): number =>
    options.values === "levels" ? changeBetween("absolute", before, value) : Math.log(value / before);
  const returns = values
    .slice(1)
    .map((value, at) => (file.holdsReturns ? value : change(value, values[at]!)));
  return {
    asset: assets[0]!,
    spacing,
    times: Float64Array.from(rows.map(({ time }) => time)),
    prices: file.holdsReturns ? values.map(compound) : values,
    returns,
    ranges: returns.map((move, at) =>
      rangeOf(options.values === "levels" ? "absolute" : "log", rows[at + 1]!, move),
    ),
    covariates: (options.covariates ?? []).map((name) => carryForward(rows, name)),
  };
}

/** From the first row at which every covariate has had a value. */
function withCovariates(rows: readonly Tick[], path: string, options: FileOptions): readonly Tick[] {
  let start = 0;
  for (const name of options.covariates ?? []) {
    const first = rows.findIndex((row) => covariateOf(row, name) !== undefined);
    if (first < 0) throw new InputError(`${path}: the model's covariate ${quote(name)} has no values`);
    start = Math.max(start, first);
  }
  if (start === 0) return rows;
  options.note?.(`${path}: skipped the first ${countOf(start, "row")}, before every covariate has a value`);
  const known = rows.slice(0, start + 1).flatMap((row) => Object.entries(row.covariates ?? {}));
  return [{ ...rows[start]!, covariates: Object.fromEntries(known) }, ...rows.slice(start + 1)];
}

function carryForward(rows: readonly Tick[], name: string): Float64Array {
  const values = new Float64Array(rows.length);
  for (const [at, row] of rows.entries()) values[at] = covariateOf(row, name) ?? values[at - 1]!;
  return values;
}

function covariateOf({ covariates }: Tick, name: string): number | undefined {
  return covariates && Object.hasOwn(covariates, name) ? covariates[name] : undefined;
}
