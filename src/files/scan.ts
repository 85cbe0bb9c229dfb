import { InputError } from "../input-error.js";
import { DAY } from "../market/duration.js";
import type { Tick } from "../market/tick.js";
import { quote, shorten } from "../market/tick-checks.js";
import { isJson, openJson } from "./json-readings.js";
import type { FileOptions } from "./options.js";
import { collect, inBatches, reverseOnDisk, sortByTime } from "./ordering.js";
import { countOf, type Readings, Skipped } from "./readings.js";
import { type RowOrder, Survey } from "./survey.js";
import { openTable } from "./table/table-readings.js";
import { openTextSource } from "./text/text-source.js";
import { inferSpacing } from "./time/spacing.js";

/** A file with more ticks than this is read a second time instead of being held. */
const TICKS_HELD = 150_000;

/** A file that has been checked from end to end. */
export interface ScannedFile {
  readonly assets: readonly string[];
  readonly count: number;
  readonly spacing: number;
  /** Each tick's `price` is a log return. */
  readonly holdsReturns: boolean;
  readonly datesOnly: boolean;
  /** Oldest first, apart from a few late ticks, which stay where a feed would have had them. */
  batches(): AsyncIterable<Tick[]>;
}

/** Any refusal comes from here, before the caller has printed or published anything. */
export async function scanFile(
  path: string,
  options: FileOptions,
  panel: boolean = false,
): Promise<ScannedFile> {
  try {
    const source = await openTextSource(path, options.encoding);
    const readings = isJson(source)
      ? await openJson(path, source, options)
      : await openTable(path, source, options, panel);
    const guessed = options.encoding === undefined && !source.encoding.startsWith("utf");
    const remarks = guessed
      ? [...readings.remarks, `text read as ${source.encoding} (see --encoding)`]
      : readings.remarks;
    return await scan(path, { ...readings, remarks }, options);
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${path}: ${error.message}`) : error;
  }
}

export function listAssets(assets: readonly string[]): string {
  return shorten(assets.slice(0, 100).join(", "), 200);
}

async function scan(path: string, readings: Readings, options: FileOptions): Promise<ScannedFile> {
  const wanted = readings.namesAssets ? options.asset : undefined;
  const select = (ticks: Tick[]): Tick[] =>
    wanted === undefined ? ticks : ticks.filter(({ asset }) => asset === wanted);
  const readAgain = async function* (): AsyncIterable<Tick[]> {
    for await (const ticks of readings.read(new Skipped())) yield select(ticks);
  };

  const skipped = new Skipped();
  const whole = new Survey();
  let survey = wanted === undefined ? whole : new Survey();
  let held: Tick[] | null = [];
  for await (const ticks of readings.read(skipped)) {
    const selected = select(ticks);
    whole.add(ticks);
    if (survey !== whole) survey.add(selected);
    if (survey.count > TICKS_HELD) held = null;
    if (held) for (const tick of selected) held.push(tick);
  }
  skipped.refuseIfMisread(whole.count, readings.unit);
  if (survey.count === 0)
    throw new InputError(`--asset ${quote(wanted)} is not among ${listAssets(whole.assets)}`);

  const { order, assets } = survey;
  if (order === "newest first") held?.reverse();
  if (order === "unsorted") {
    held = sortByTime(held ?? (await collect(readAgain())));
    survey = new Survey();
    survey.add(held);
  }
  const { holdsReturns, datesOnly } = readings;
  if (datesOnly) refuseSharedDates(survey);
  const notes = [
    summarise(survey, readings, order),
    ...skipped.describe(readings.unit),
    ...oddities(survey, readings),
  ];
  for (const note of notes) options.note?.(`${path}: ${note}`);

  const batches = async function* (): AsyncIterable<Tick[]> {
    yield* held ? inBatches(held) : order === "newest first" ? reverseOnDisk(readAgain()) : readAgain();
  };
  return {
    assets,
    count: survey.count,
    spacing: inferSpacing(survey.steps),
    holdsReturns,
    datesOnly,
    batches,
  };
}

/** Several assets taken for one would give huge returns and no sign of why. */
function refuseSharedDates({ repeats, count }: Survey): void {
  if (repeats <= Math.max(2, count / 5)) return;
  throw new InputError(
    `${countOf(repeats, "row")} repeat the date of another; if they are different assets or times of day, name that column with --asset-column or --time-column DATE,TIME`,
  );
}

function summarise({ count, assets }: Survey, { remarks }: Readings, order: RowOrder): string {
  const size = `${countOf(count, "value")} of ${assets.length === 1 ? assets[0] : countOf(assets.length, "asset")}`;
  return [size, ...remarks, ...(order === "oldest first" ? [] : [`rows ${order}, so put in order`])].join(
    "; ",
  );
}

function oddities({ strays, repeats, steps }: Survey, { datesOnly }: Readings): string[] {
  const typicalStep = Float64Array.from(steps).sort()[steps.length >> 1] ?? 0;
  return [
    strays > 0 && `${countOf(strays, "value")} out of time order`,
    datesOnly && repeats > 0 && `${countOf(repeats, "repeated date")}; the last row of each counts`,
    typicalStep > 4 * DAY &&
      `rows are about ${Math.round(typicalStep / DAY)} days apart, and each counts as one bar`,
  ].filter((note) => typeof note === "string");
}
