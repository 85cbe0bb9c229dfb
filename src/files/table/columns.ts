import { InputError } from "../../input-error.js";
import { quote, shorten } from "../../market/tick-checks.js";
import { keyOf, type Meaning, meaningOf, type Role } from "./column-names.js";
import type { Table } from "./header.js";
import { isMissing, parseAnyNumber, parseNumber } from "./numbers.js";
import { cellOf } from "./rows.js";

/** What the first rows show of one column. */
export interface Column {
  readonly index: number;
  /** Empty without a header. */
  readonly name: string;
  readonly meaning: Meaning | null;
  /** Those that are not missing. */
  readonly cells: readonly string[];
  /** One for each row, NaN where the cell is no number. */
  readonly numbers: readonly number[];
}

export function describeColumns({ names, width, sample }: Table): Column[] {
  return Array.from({ length: width }, (_, index) => {
    const name = names?.[index] ?? "";
    const all = sample.map((row) => cellOf(row, index));
    const cells = all.filter((cell) => !isMissing(cell));
    return { index, name, meaning: meaningOf(name), cells, numbers: numbersOf(all) };
  });
}

/** 1,234 beside 1,23 has a decimal comma too. */
function numbersOf(cells: readonly string[]): number[] {
  const numbers = cells.map(parseAnyNumber);
  if (!cells.some((cell) => cell.includes(","))) return numbers;
  const withCommas = cells.map((cell) => parseNumber(cell, "comma"));
  const count = (values: readonly number[]): number => values.filter((value) => !Number.isNaN(value)).length;
  return count(withCommas) > count(cells.map((cell) => parseNumber(cell, "point"))) ? withCommas : numbers;
}

/** Whether most cells pass, which leaves room for a footer or a damaged row. */
export function mostly<Value>(values: readonly Value[], test: (value: Value) => boolean): boolean {
  return values.length > 0 && 2 * values.filter(test).length >= values.length;
}

export function numbersIn(column: Column): number[] {
  return column.numbers.filter((value) => !Number.isNaN(value));
}

export function isNumeric(column: Column): boolean {
  return column.cells.length > 0 && 2 * numbersIn(column).length >= column.cells.length;
}

/** Row numbers and trade ids. */
export function isCounter(column: Column): boolean {
  const values = numbersIn(column);
  return (
    values.length > 2 && values.every((value, at) => Number.isInteger(value) && value === values[0]! + at)
  );
}

/** The mean absolute log change from one value to the next within each run. */
export function meanChange(runs: readonly (readonly number[])[]): number {
  const changes = runs.flatMap((run) =>
    run.slice(1).map((value, at) => Math.abs(Math.log(value / run[at]!))),
  );
  return changes.reduce((total, change) => total + change, 0) / changes.length;
}

/** The columns that share the best-ranked header of a role. */
export function bestFor(role: Role, columns: readonly Column[]): Column[] {
  const named = columns.filter(({ meaning }) => meaning?.role === role);
  const best = Math.min(...named.map(({ meaning }) => meaning!.rank));
  return named.filter(({ meaning }) => meaning!.rank === best);
}

export function matchColumn(wanted: string, columns: readonly Column[]): Column | undefined {
  return (
    columns.find(({ name }) => name === wanted) ??
    columns.find(({ name }) => name !== "" && keyOf(name) === keyOf(wanted)) ??
    columns.find(({ index }) => String(index + 1) === wanted)
  );
}

/** By header or position. `what` says who asks, for the error. */
export function findColumn(wanted: string, columns: readonly Column[], what: string): Column {
  const column = matchColumn(wanted, columns);
  if (column) return column;
  throw new InputError(`${what} ${quote(wanted)} is not one of the columns: ${listColumns(columns)}`);
}

export function labelOf({ name, index }: Column): string {
  return name === "" ? `column ${index + 1}` : quote(name);
}

export function listColumns(columns: readonly Column[]): string {
  return shorten(columns.map(labelOf).join(", "), 300);
}
