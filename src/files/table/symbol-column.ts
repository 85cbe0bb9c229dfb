import { bestFor, type Column, isCounter, isNumeric, meanChange, mostly, numbersIn } from "./columns.js";
import type { Table } from "./header.js";
import { cellOf } from "./rows.js";

/** A mean log change between rows that no bid-ask bounce explains. */
const JUMPY = 0.05;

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
export function findHiddenSymbols(
  free: readonly Column[],
  price: Column,
  { sample }: Table,
): Column | undefined {
  const overall = meanChange([numbersIn(price).filter((value) => value > 0)]);
  if (!(overall > JUMPY)) return undefined;
  return free.find((column) => {
    if (!mostly(column.cells, isName)) return false;
    const runs = new Map<string, number[]>();
    for (const [at, row] of sample.entries()) {
      const name = cellOf(row, column.index);
      if (price.numbers[at]! > 0) runs.set(name, [...(runs.get(name) ?? []), price.numbers[at]!]);
    }
    return 2 * runs.size <= sample.length && meanChange([...runs.values()]) < overall / 10;
  });
}

function isName(cell: string): boolean {
  return /\p{L}/u.test(cell) && !/^(?:true|false|buy|sell|b|s)$/i.test(cell);
}
