import { InputError } from "../input-error.js";
import { DAY, HOUR, MINUTE } from "../market/duration.js";
import type { Tick } from "../market/tick.js";
import { quote, shorten } from "../market/tick-checks.js";
import { openSource } from "./formats/open-source.js";
import { isJson, openJson } from "./json/json-readings.js";
import { Moves } from "./moves.js";
import type { FileOptions } from "./options.js";
import { collect, inBatches, reverseOnDisk, sortByTime } from "./ordering.js";
import { countOf, type Readings, Skipped } from "./readings.js";
import { type RowOrder, Survey } from "./survey.js";
import { openTable } from "./table/table-readings.js";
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
export async function scanFile(path: string, options: FileOptions): Promise<ScannedFile> {
  try {
    const source = await openSource(path, options);
    const name = source.partName === undefined ? path : `${source.partName}.part`;
    const readings = await (isJson(source) ? openJson : openTable)(name, source, options);
    return await scan(path, { ...readings, remarks: [...readings.remarks, ...source.remarks] }, options);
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
  const watch = (): Moves => new Moves(options, wanted, readings.placeOf);
  let moves = watch();
  for await (const ticks of readings.read(skipped, readings.holdsReturns ? undefined : moves)) {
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
    moves = watch();
    if (!readings.holdsReturns) for (const tick of held) moves.add(tick);
  }
  const { holdsReturns, datesOnly } = readings;
  refuseSharedTimes(survey, readings, order, options.values === "prices");
  if (readings.namesPrices && options.values === undefined) moves.refuseIfErratic();
  const notes = [
    summarise(survey, readings, order),
    ...skipped.describe(readings.unit),
    ...oddities(survey, readings),
    ...moves.describeJumps(),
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
function refuseSharedTimes(
  survey: Survey,
  { datesOnly, holdsBars }: Readings,
  order: RowOrder,
  isVouchedFor: boolean,
): void {
  const shortest = survey.steps.reduce((least, step) => (step > 0 ? Math.min(least, step) : least), DAY);
  const isDaily = datesOnly || (shortest > 20 * HOUR && survey.count > 20);
  // Trades may share a time, but not when the times also start over, as they do for each asset of a stack.
  const isStacked = order === "unsorted" && shortest >= MINUTE;
  const hasOneRowEach = isDaily || holdsBars || isStacked || isInterleaved(survey.steps);
  const repeats = datesOnly ? survey.repeats : hasOneRowEach && !isVouchedFor ? survey.conflicts : 0;
  if (repeats <= Math.max(2, survey.count / 5)) return;
  throw new InputError(
    `${countOf(repeats, "row")} repeat the ${isDaily ? "date" : "time"} of another; if they are different assets or times of day, name that column with --asset-column or --time-column DATE,TIME`,
  );
}

/** Whether nearly every time has the same number of rows, and more than one. Trades are never so regular. */
function isInterleaved(steps: readonly number[]): boolean {
  const ends = [...steps.keys()].filter((at) => steps[at]! > 0);
  const sizes = ends.slice(1).map((end, at) => end - ends[at]!);
  const usual = Float64Array.from(sizes).sort()[sizes.length >> 1] ?? 1;
  return (
    sizes.length >= 10 && usual > 1 && sizes.filter((size) => size === usual).length >= 0.8 * sizes.length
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
