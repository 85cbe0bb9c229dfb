import { InputError } from "../../input-error.js";
import {
  bestFor,
  type Column,
  isCounter,
  isNumeric,
  labelOf,
  meanChange,
  mostly,
  numbersIn,
} from "./columns.js";
import type { Table } from "./header.js";
import { cellOf } from "./rows.js";

/** A mean log change between rows that no bid-ask bounce explains. */
const JUMPY = 0.05;
const NOTICEABLE = 0.001;
const ROWS_A_GROUP = 15;
const SIDE_VALUE = /^(?:true|false|buy|sell|b|s)$/i;
const SIDE_HEADER = /side|direction|aggressor|maker/i;

/** By its header or, without one, a column of names before the first prices. */
export function chooseSymbolColumn(free: readonly Column[], table: Table): Column | undefined {
  if (table.names !== null) {
    // COIN over decimals is a stock's price; 7203 is a symbol.
    const isSymbols = (column: Column): boolean =>
      column.cells.length > 0 && numbersIn(column).every(Number.isInteger);
    return bestFor("asset", free.filter(isSymbols))[0];
  }
  const firstNumber = free.find((column) => isNumeric(column) && !isCounter(column))?.index ?? 0;
  return free.find((column) => column.index < firstNumber && mostly(column.cells, isName));
}

/** A column of names under any header, if the price jumps about between them but not within each. */
export function findHiddenSymbols(free: readonly Column[], price: Column, table: Table): Column | undefined {
  const rows = [...table.sample.keys()].filter((row) => price.numbers[row]! > 0);
  const overall = meanChange([pricesAt(rows, price)]);
  if (!(overall > JUMPY)) return undefined;
  return free.find((column) => {
    if (!mostly(column.cells, isName)) return false;
    const groups = groupBy(rows, column, table);
    const within = meanChange(groups.map((group) => pricesAt(group, price)));
    return 2 * groups.length <= table.sample.length && within < overall / 10;
  });
}

/**
 * Refuses a price that is much calmer among the rows that share some column's value. That column may tell
 * assets apart, or expiries, or trades from orders, and only the user knows. `runs` holds each asset's rows.
 */
export function refuseMixedRows(
  columns: readonly Column[],
  price: Column,
  table: Table,
  runs: readonly (readonly number[])[],
): void {
  for (const run of runs) {
    const rows = run.filter((row) => price.numbers[row]! > 0);
    const overall = usualChange(pricesAt(rows, price));
    if (rows.length < 2 * ROWS_A_GROUP || !(overall > NOTICEABLE)) continue;
    const suspect = columns.find((column) => {
      if (SIDE_HEADER.test(column.name) || !holdsLabels(column, price)) return false;
      const groups = groupBy(rows, column, table).filter(
        ({ length }) => length >= Math.max(ROWS_A_GROUP, rows.length / 20),
      );
      return groups.some((group) => {
        const breaks = group.filter((row, at) => Math.abs(row - group[at - 1]!) > 1).length;
        return breaks > group.length / 10 && meanChange([pricesAt(group, price)]) < overall / 4;
      });
    });
    if (suspect === undefined) continue;
    throw new InputError(
      `the price jumps about between the values of ${labelOf(suspect)}; if they are different assets, name it with --asset-column; to take every row as it is, pass --values prices`,
    );
  }
}

/** Not a side of the market, between whose prices trades bounce, nor another price in whole numbers. */
function holdsLabels({ cells, numbers }: Column, price: Column): boolean {
  if (numbers.every(Number.isNaN)) return mostly(cells, (cell) => !SIDE_VALUE.test(cell));
  const isPrice = mostly(
    [...numbers.keys()],
    (row) => Math.abs(numbers[row]! / price.numbers[row]! - 1) < 0.1,
  );
  return !isPrice && numbers.every((value) => Number.isInteger(value) && value > 0);
}

/** The mean absolute log change, with the largest tenth cut down, so that bad prints do not count. */
function usualChange(prices: readonly number[]): number {
  const changes = Float64Array.from(prices.slice(1), (price, at) =>
    Math.abs(Math.log(price / prices[at]!)),
  ).sort();
  const ceiling = changes[Math.floor(0.9 * changes.length)]!;
  return changes.reduce((total, change) => total + Math.min(change, ceiling), 0) / changes.length;
}

function groupBy(rows: readonly number[], { index }: Column, { sample }: Table): number[][] {
  const groups = new Map<string, number[]>();
  for (const row of rows) {
    const cell = cellOf(sample[row]!, index);
    const group = groups.get(cell);
    if (group) group.push(row);
    else groups.set(cell, [row]);
  }
  return [...groups.values()];
}

function pricesAt(rows: readonly number[], { numbers }: Column): number[] {
  return rows.map((row) => numbers[row]!);
}

function isName(cell: string): boolean {
  return /\p{L}/u.test(cell) && !SIDE_VALUE.test(cell);
}
