import { type Column, isCounter, numbersIn } from "./columns.js";
import { isSentinel } from "./numbers.js";

/**
 * How a column moves from row to row. A `price` is positive and stays near its last value. A `level` does
 * too, but is sometimes negative. A `return` changes sign and forgets its last value. A `size` is any other
 * number that jumps about, and an `id` only counts.
 */
export type Motion = "price" | "level" | "return" | "size" | "id" | "constant" | "empty";

/** The mean absolute log change between rows, up to which positive values pass for prices. */
const ROUGHEST_PRICE = 0.15;
/** Fewer values than this say little of how they move. */
const FEWEST_VALUES = 10;

/** A logarithm may be written with as few as two decimals. */
const LOG_ROUNDING = 0.006;

type Reading = (row: number) => number;

/** What the first rows show of how columns move, alone and together. */
export class Behaviour {
  private readonly motions: Map<Column, Motion> = new Map();

  /** `runs` holds each asset's rows of the sample, oldest first. */
  constructor(private readonly runs: readonly (readonly number[])[]) {}

  motionOf(column: Column): Motion {
    const motion = this.motions.get(column) ?? this.classify(column);
    this.motions.set(column, motion);
    return motion;
  }

  isLongEnough(column: Column): boolean {
    return numbersIn(column).length >= FEWEST_VALUES;
  }

  /** Whether one row says nothing of the next. */
  isNoise(column: Column): boolean {
    return numbersIn(column).length >= 3 * FEWEST_VALUES && this.forgetfulness(valueIn(column)) > 1.1;
  }

  /** The mean absolute change from one row to the next. */
  stepOf(column: Column): number {
    return meanSize(this.changes(valueIn(column)));
  }

  /** The mean distance from `earlier` in one row to `later` in the next. */
  carryOver(earlier: Column, later: Column): number {
    const gaps = this.runs.flatMap((run) =>
      run.slice(1).map((row, at) => later.numbers[row]! - earlier.numbers[run[at]!]!),
    );
    return meanSize(gaps.filter(Number.isFinite));
  }

  /** Two prices of one asset, such as its low and its close, stay near and never drift apart. */
  tracks(one: Column, other: Column): boolean {
    if (this.motionOf(other) === "return") return false;
    const gap: Reading = (row) => one.numbers[row]! - other.numbers[row]!;
    const size = meanSize(this.series(gap).flat());
    const step = this.stepOf(other);
    return size <= step / 2 || (size <= 10 * step && !(this.forgetfulness(gap) < 0.85));
  }

  /** Whether `column` is worked out from `price`, as its logarithm, its change or its return. */
  derives(column: Column, price: Column): boolean {
    if (column === price || column.cells.length < FEWEST_VALUES) return false;
    if (this.motionOf(column) !== "return") {
      return [Math.log, Math.log10].some((log) => {
        const error: Reading = (row) => Math.abs(column.numbers[row]! - log(price.numbers[row]!));
        const someRow = (test: (row: number) => boolean): boolean => this.runs.some((run) => run.some(test));
        return !someRow((row) => error(row) > LOG_ROUNDING) && someRow((row) => error(row) >= 0);
      });
    }
    const rows = this.runs.flatMap((run) =>
      run
        .slice(1)
        .map((row, at) => [column.numbers[row]!, price.numbers[row]!, price.numbers[run[at]!]!] as const),
    );
    return (
      this.motionOf(price) !== "return" &&
      (correlation(rows.map(([value, now, before]) => [value, now / before - 1])) > 0.98 ||
        correlation(rows.map(([value, now, before]) => [value, now - before])) > 0.98)
    );
  }

  private classify(column: Column): Motion {
    const read = valueIn(column);
    const values = this.series(read).flat();
    if (values.length === 0) return "empty";
    if (isCounter(column)) return "id";
    const changes = this.changes(read);
    if (changes.length > 0 && changes.every((change) => change === 0)) return "constant";
    const isWhole = values.every(Number.isInteger);
    const isLong = values.length >= FEWEST_VALUES;
    const isMonotone = changes.every((change) => change >= 0) || changes.every((change) => change <= 0);
    if (isWhole && isMonotone && isLong) return "id";

    const negatives = values.filter((value) => value < 0).length;
    if (negatives > 1 && 5 * negatives >= values.filter((value) => value !== 0).length) {
      if (isWhole && isLong && new Set(values).size <= 3) return "size";
      return isLong && this.forgetfulness(read) < (values.length < 30 ? 0.6 : 1) ? "level" : "return";
    }
    const log: Reading = (row) => Math.log(read(row));
    const isPositive = this.series(log).flat().length >= 0.8 * values.length;
    const isSmooth = !(meanSize(this.changes(log)) >= ROUGHEST_PRICE);
    if (isPositive && isSmooth && !(isWhole && values[0]! >= 1e9)) return "price";
    if (!isLong || isWhole) return "size";
    if (this.forgetfulness(isPositive ? log : read) < 0.5) return isPositive ? "price" : "level";
    return negatives > 1 ? "level" : "size";
  }

  /** The mean change between rows over the mean distance from the mean: √2 for noise, near 0 for a path. */
  private forgetfulness(read: Reading): number {
    const deviations = this.series(read).flatMap((run) => {
      const centre = mean(run);
      return run.length > 1 ? run.map((value) => value - centre) : [];
    });
    return meanSize(this.changes(read)) / meanSize(deviations);
  }

  private series(read: Reading): number[][] {
    return this.runs.map((run) => run.map(read).filter(Number.isFinite));
  }

  private changes(read: Reading): number[] {
    return this.series(read).flatMap((run) => run.slice(1).map((value, at) => value - run[at]!));
  }
}

/** The median size of the values that are neither zero nor missing. */
export function typicalSize(columns: readonly Column[]): number {
  const values = columns.flatMap(numbersIn).filter((value) => value !== 0 && !isSentinel(value));
  return Float64Array.from(values, Math.abs).sort()[values.length >> 1] ?? 0;
}

export function meanSize(values: readonly number[]): number {
  return mean(values.map(Math.abs));
}

function valueIn({ numbers }: Column): Reading {
  return (row) => (isSentinel(numbers[row]!) ? Number.NaN : numbers[row]!);
}

function mean(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0) / values.length;
}

function correlation(pairs: readonly (readonly [number, number])[]): number {
  const kept = pairs.filter((pair) => pair.every(Number.isFinite));
  const [meanX, meanY] = [mean(kept.map(([x]) => x)), mean(kept.map(([, y]) => y))];
  const moment = (term: (x: number, y: number) => number): number =>
    mean(kept.map(([x, y]) => term(x - meanX, y - meanY)));
  return moment((x, y) => x * y) / Math.sqrt(moment((x) => x * x) * moment((_, y) => y * y));
}
