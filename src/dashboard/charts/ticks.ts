const SECOND = 1000;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;

/** A way to cut time into numbered periods, and the part of an ISO instant that labels one. */
interface Period {
  readonly numberOf: (time: number) => number;
  readonly label: readonly [from: number, to: number];
}

const evenly = (unit: number, counts: readonly number[], label: Period["label"]): Period[] =>
  counts.map((count) => ({ numberOf: (time) => Math.floor(time / (count * unit)), label }));

const monthOf = (time: number): number => new Date(time).getUTCFullYear() * 12 + new Date(time).getUTCMonth();

const PERIODS: readonly Period[] = [
  ...evenly(SECOND, [1, 2, 5, 10, 15, 30], [11, 19]),
  ...evenly(MINUTE, [1, 2, 5, 10, 15, 30], [11, 16]),
  ...evenly(HOUR, [1, 2, 3, 6, 12], [11, 16]),
  ...evenly(DAY, [1, 2, 7, 14], [0, 10]),
  ...[1, 2, 3, 6, 12, 24, 60, 120].map(
    (months): Period => ({ numberOf: (time) => Math.floor(monthOf(time) / months), label: [0, 7] }),
  ),
];

/** Labels by index for the bars that open a round period: at most `most`, and never crowded. */
export function timeTicks(times: readonly (number | null)[], most: number): Map<number, string> {
  const known = [...times.entries()].filter((entry): entry is [number, number] => entry[1] !== null);
  const ticks = new Map<number, string>();
  for (const { numberOf, label } of PERIODS) {
    const opening = known.filter(([, time], at) => at > 0 && numberOf(time) !== numberOf(known[at - 1]![1]));
    if (opening.length > most) continue;
    let [previousIndex, previousTime] = [-Infinity, known[0]?.[1] ?? 0];
    for (const [index, time] of opening) {
      if (index - previousIndex < times.length / (most + 2)) continue;
      // An hour alone would not say which day it is in.
      const isNewDay = label[0] > 0 && Math.floor(time / DAY) !== Math.floor(previousTime / DAY);
      ticks.set(index, new Date(time).toISOString().slice(...(isNewDay ? [0, 10] : label)));
      [previousIndex, previousTime] = [index, time];
    }
    break;
  }
  return ticks;
}

const MULTIPLES: readonly (readonly number[])[] = [
  [1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9],
  [1, 1.5, 2, 3, 4, 5, 7],
  [1, 2, 3, 5],
  [1, 2, 5],
  [1],
];

/** Round values for a logarithmic axis, at most `most` of them. */
export function logTicks(low: number, high: number, most: number): number[] {
  let ticks: number[] = [];
  for (const multiples of MULTIPLES) {
    ticks = [];
    for (let power = Math.floor(Math.log10(low)); power <= Math.log10(high); power++) {
      ticks.push(...multiples.map((multiple) => Number(`${multiple}e${power}`)));
    }
    ticks = ticks.filter((tick) => tick >= low && tick <= high);
    if (ticks.length <= most) return ticks;
  }
  return ticks.filter((_, index) => index % Math.ceil(ticks.length / most) === 0);
}
