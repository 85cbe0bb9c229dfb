import { type Behaviour, meanSize } from "./behaviour.js";
import type { Column } from "./columns.js";
import type { RangeColumns } from "./range-columns.js";

/** Four columns that behave as one asset's open, high, low and close: neighbours, or those headed o, h, l, c. */
export function findCandle(columns: readonly Column[], behaviour: Behaviour): RangeColumns | undefined {
  const lettered = [..."ohlc"].flatMap(
    (letter) => columns.find(({ name }) => name.toLowerCase() === letter) ?? [],
  );
  const groups = [lettered, ...columns.slice(3).map((_, at) => columns.slice(at, at + 4))];
  for (const group of groups) {
    const candle = group.length === 4 ? asCandle(group, behaviour) : undefined;
    if (candle) return candle;
  }
  return undefined;
}

function asCandle(four: readonly Column[], behaviour: Behaviour): RangeColumns | undefined {
  const bars = four[0]!.numbers
    .map((_, row) => four.map(({ numbers }) => numbers[row]!))
    .filter((bar) => bar.every(Number.isFinite) && bar.some((price) => price !== 0));
  // On a tie, the usual order: open, high, low, close.
  const placeOf = (extreme: (...values: number[]) => number, places: readonly number[]): number | undefined =>
    places.find((place) => bars.filter((bar) => bar[place] === extreme(...bar)).length >= 0.9 * bars.length);
  const high = placeOf(Math.max, [1, 2, 0, 3]);
  const low = placeOf(
    Math.min,
    [2, 1, 3, 0].filter((place) => place !== high),
  );
  if (bars.length === 0 || high === undefined || low === undefined) return undefined;
  const [first, last] = [0, 1, 2, 3].filter((place) => place !== high && place !== low) as [number, number];
  const [earlier, later] = [four[first]!, four[last]!];

  // Four assets can keep their order too, but they stand many moves apart.
  const distance = (one: number, other: number): number =>
    meanSize(bars.map((bar) => bar[one]! - bar[other]!));
  const step = Math.max(behaviour.stepOf(earlier), behaviour.stepOf(later));
  const isUsualOrder = high === 1 && low === 2;
  const isLong = behaviour.isLongEnough(later);
  if (!isLong && !isUsualOrder) return undefined;
  const isTight = distance(first, last) <= 2 * step && distance(high, low) <= 30 * step;
  if (!isTight && (isLong || later.name !== "")) return undefined;
  if (isLong && later.name !== "" && !behaviour.tracks(earlier, later)) return undefined;
  if (isLong && [high, low].some((place) => behaviour.stepOf(four[place]!) > 5 * step)) return undefined;

  // A bar opens near where the last one closed.
  const isCloseFirst =
    isLong &&
    !isUsualOrder &&
    behaviour.carryOver(earlier, later) < 0.6 * behaviour.carryOver(later, earlier);
  return { high: four[high]!, low: four[low]!, close: isCloseFirst ? earlier : later };
}
