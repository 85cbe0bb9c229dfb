import { InputError } from "../../input-error.js";
import type { FileOptions } from "../options.js";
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
const SIDE = /side|direction|aggressor|maker/i;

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

/**
 * A column under any header, if the price jumps about between its values but not within each. Where the
 * jumps are small or the values are numbers, it may be a venue or a kind of quote, so the user must say.
 */
export function findHiddenSymbols(
  free: readonly Column[],
  price: Column,
  { sample }: Table,
  options: FileOptions,
): Column | undefined {
  const overall = meanChange([numbersIn(price).filter((value) => value > 0)]);
  if (!(overall > NOTICEABLE)) return undefined;
  const changeWithin = (column: Column, rowsEach: number): number => {
    const runs = new Map<string, number[]>();
    for (const [at, row] of sample.entries()) {
      const name = cellOf(row, column.index);
      if (price.numbers[at]! > 0) runs.set(name, [...(runs.get(name) ?? []), price.numbers[at]!]);
    }
    return rowsEach * runs.size <= sample.length ? meanChange([...runs.values()]) : Number.NaN;
  };
  const names = free.filter((column) => mostly(column.cells, isName));
  const sure = overall > JUMPY ? names.find((column) => changeWithin(column, 2) < overall / 10) : undefined;
  if (sure || options.values !== undefined) return sure;
  const isCode = ({ numbers }: Column): boolean =>
    numbers.every(Number.isInteger) &&
    numbers.every((value) => value > 0) &&
    !mostly([...numbers.keys()], (row) => Math.abs(numbers[row]! / price.numbers[row]! - 1) < 0.1);
  const suspect = [...names, ...free.filter(isCode)].find(
    (column) => !SIDE.test(column.name) && changeWithin(column, 10) < overall / 4,
  );
  if (suspect === undefined) return undefined;
  throw new InputError(
    `the price jumps about between the values of ${labelOf(suspect)}; if they are different assets, name it with --asset-column, and if not, pass --values prices`,
  );
}

function isName(cell: string): boolean {
  return /\p{L}/u.test(cell) && !/^(?:true|false|buy|sell|b|s)$/i.test(cell);
}
