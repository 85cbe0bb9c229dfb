import { dot } from "../numerics/dot.js";
import type { ModelChoice } from "./choices.js";
import type { Sample } from "./covariance/filter.js";
import { centred } from "./influence.js";
import { meanOf } from "./symmetric.js";

/** An asset with less than this share of its variance unexplained by others adds nothing of its own. */
const MIN_OWN_VARIANCE = 1e-6;

export function minimumObservations(assets: number): number {
  return Math.max(100, 3 * assets);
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
