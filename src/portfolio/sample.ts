import { dot } from "../numerics/dot.js";
import { seededRandom } from "../numerics/random.js";
import type { ModelChoice } from "./choices.js";
import type { Sample } from "./covariance/filter.js";
import { centred } from "./influence.js";
import { meanOf } from "./symmetric.js";

/** An asset with less than this share of its variance unexplained by others adds nothing of its own. */
const MIN_OWN_VARIANCE = 1e-6;

/** In standard deviations. A fit leaves a larger move out, and a filter takes in no more than this of it. */
export const WILDEST_MOVE = 20;
/** The median size of a normal draw, in standard deviations. */
const MEDIAN_SIZE = 0.6745;
/** Incomplete bars are left out of a fit if this share of the bars remains. Otherwise they are filled in. */
const ENOUGH_COMPLETE = 0.99;

export function minimumObservations(assets: number): number {
  return Math.max(100, 3 * assets);
}

export function countObserved(series: Float64Array): number {
  return series.reduce((count, value) => count + Number(!Number.isNaN(value)), 0);
}

export function canBeFitted(series: Float64Array): boolean {
  const observed = series.filter((value) => !Number.isNaN(value));
  return observed.length >= minimumObservations(1) && !isFlat(observed);
}

/** With NaN for each move that is out of all proportion to its series: a bad print, or a change of unit. */
export function withoutWildBars(sample: Sample): Float64Array[] {
  return sample.map((series) => {
    const sizes = series
      .filter((value) => Math.abs(value) > 0)
      .map(Math.abs)
      .sort();
    const most = (WILDEST_MOVE * sizes[sizes.length >> 1]!) / MEDIAN_SIZE;
    return series.map((value) => (Math.abs(value) > most ? Number.NaN : value));
  });
}

/**
 * A sample without NaN, of the assets that have a history. If none has, it is of them all, for `sampleFault` to
 * explain. One asset's listing or delisting costs the others none of their bars.
 */
export function fittableSample(
  assets: readonly string[],
  sample: Sample,
): { assets: string[]; sample: Float64Array[] } {
  const tame = withoutWildBars(sample);
  const kept = tame.filter(canBeFitted);
  if (kept.length === 0) return { assets: [...assets], sample: completeBars(sample) };
  const names = assets.filter((_, asset) => kept.includes(tame[asset]!));
  const observed = Array.from(
    kept[0]!,
    (_, bar) => kept.filter((series) => !Number.isNaN(series[bar])).length,
  );
  const barsWith = (fewest: number): Float64Array[] =>
    kept.map((series) => series.filter((_, bar) => observed[bar]! >= fewest));
  // Bars at which most markets were closed go first, unless they are all that some asset has.
  const open = barsWith(Math.floor(kept.length / 2) + 1);
  const bars = open.every(canBeFitted) ? open : barsWith(1);
  const complete = completeBars(bars);
  const isEnough =
    complete[0]!.length >= Math.max(ENOUGH_COMPLETE * bars[0]!.length, minimumObservations(kept.length));
  return { assets: names, sample: isEnough ? complete : filledIn(bars) };
}

/**
 * Each unobserved return becomes the asset's regression on the others' mean standardised return, plus one of its
 * own residuals drawn at random. That keeps its variance, its tails and its correlation with the rest.
 */
function filledIn(sample: Sample): Float64Array[] {
  const random = seededRandom("unobserved returns");
  const standardised = sample.map((series) => {
    const observed = series.filter((value) => !Number.isNaN(value));
    const size = Math.sqrt(dot(observed, observed) / observed.length);
    return series.map((value) => value / size);
  });
  const totalOf = (term: (value: number) => number): Float64Array =>
    sample[0]!.map((_, bar) => standardised.reduce((sum, series) => sum + (term(series[bar]!) || 0), 0));
  const [sums, counts] = [totalOf((value) => value), totalOf((value) => Number(!Number.isNaN(value)))];
  return sample.map((series, asset) => {
    const others = standardised[asset]!.map((own, bar) => {
      const count = counts[bar]! - Number(!Number.isNaN(own));
      return count === 0 ? 0 : (sums[bar]! - (own || 0)) / count;
    });
    const [own, common] = completeBars([series, others]);
    const slope = dot(own!, common!) / dot(common!, common!) || 0;
    const residuals = own!.map((value, bar) => value - slope * common![bar]!);
    return series.map((value, bar) =>
      Number.isNaN(value)
        ? slope * others[bar]! + residuals[Math.floor(random() * residuals.length)]!
        : value,
    );
  });
}

/** The bars at which no asset's return is NaN. */
export function completeBars(sample: Sample): Float64Array[] {
  const isComplete = Array.from(sample[0] ?? [], (_, bar) =>
    sample.every((series) => !Number.isNaN(series[bar])),
  );
  return sample.map((series) => series.filter((_, bar) => isComplete[bar]));
}

export function isFlat(series: Float64Array): boolean {
  const mean = meanOf(series);
  return series.every((value) => Math.abs(value - mean) <= 1e-6 * Math.abs(mean));
}

/** Why the model cannot be fitted to this sample, naming the assets at fault; null if it can. */
export function sampleFault(
  assets: readonly string[],
  sample: Sample,
  choice: ModelChoice,
  factor: string | null,
): string | null {
  const [observations, needed] = [sample[0]!.length, minimumObservations(assets.length)];
  if (observations < needed)
    return `too short a history: the assets share ${observations} returns, and a fit needs ${needed}`;
  if (factor !== null && !assets.includes(factor))
    return `the market, ${listOf([factor])}, has too short a history`;
  if (choice.innovations === "kotz" && assets.length < 2) return "kotz needs two assets with a history";
  const flat = assets.filter((_, asset) => isFlat(sample[asset]!));
  if (flat.length > 0) return `the returns of ${listOf(flat)} never vary, so there is no risk to model`;
  const group = collinearGroup(sample)?.map((asset) => assets[asset]!);
  if (group === undefined) return null;
  return group.length === 2
    ? `${listOf(group)} are duplicates: their returns are perfectly correlated. Merge them into one position`
    : `${listOf(group)} are collinear: each one's return is a combination of the others'. Leave one out`;
}

/** Quoted, and cut short if long. */
export function listOf(names: readonly string[], limit: number = 8): string {
  const quoted = names.slice(0, limit).map((name) => JSON.stringify(name));
  const last = names.length > limit ? `${names.length - limit} more` : quoted.pop();
  return quoted.length === 0 ? (last ?? "") : `${quoted.join(", ")} and ${last}`;
}

/** Gram-Schmidt, keeping each basis vector's recipe in terms of the assets. */
function collinearGroup(sample: Sample): number[] | undefined {
  const basis: { direction: Float64Array; recipe: Float64Array }[] = [];
  for (const [asset, series] of sample.entries()) {
    const direction = centred(series);
    const recipe = new Float64Array(sample.length).fill(1, asset, asset + 1);
    scale(direction, 1 / Math.sqrt(dot(direction, direction)));
    for (const earlier of basis) {
      const overlap = dot(direction, earlier.direction);
      subtract(direction, earlier.direction, overlap);
      subtract(recipe, earlier.recipe, overlap);
    }
    const own = dot(direction, direction);
    if (own < MIN_OWN_VARIANCE) return [...recipe.keys()].filter((other) => Math.abs(recipe[other]!) > 1e-3);
    for (const vector of [direction, recipe]) scale(vector, 1 / Math.sqrt(own));
    basis.push({ direction, recipe });
  }
  return undefined;
}

function scale(vector: Float64Array, factor: number): void {
  for (let i = 0; i < vector.length; i++) vector[i]! *= factor;
}

function subtract(vector: Float64Array, other: Float64Array, factor: number): void {
  for (let i = 0; i < vector.length; i++) vector[i]! -= factor * other[i]!;
}
