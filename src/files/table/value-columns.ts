import { InputError } from "../../input-error.js";
import { quote } from "../../market/tick-checks.js";
import { isReturnKind } from "../options.js";
import { findCandle } from "./candle.js";
import { isLogarithm, keyOf, ownerOf } from "./column-names.js";
import {
  bestFor,
  type Column,
  findColumn,
  isNumeric,
  listColumns,
  matchColumn,
  numbersIn,
} from "./columns.js";
import type { Table } from "./header.js";
import { findRangeColumns } from "./range-columns.js";
import {
  cannotTell,
  type Facts,
  readByBehaviour,
  type ValueReading,
  type ValueSource,
} from "./unnamed-values.js";

// A table is read either as one asset's fields or as a column an asset. A header proposes the first reading,
// which stands if it accounts for the other columns. Otherwise the columns' behaviour decides, or refuses.

/** Where one asset's values are, or every asset's in a file with a symbol column. */
export interface ValueColumn extends ValueSource {
  /** Null unless a header or a ticker row names it. */
  readonly asset: string | null;
}

export interface ValueChoice extends Facts {
  readonly table: Table;
  readonly hasSymbols: boolean;
}

/** Known names that are also those of stocks or funds. */
const ALSO_AN_ASSET = /^(?:px|mid|nav|r)$/;

export function chooseValueColumns(choice: ValueChoice): {
  values: ValueColumn[];
  unused: readonly Column[];
} {
  const { table, options, hasSymbols, free } = choice;
  const reading = options.priceColumn === undefined ? detect(choice) : given(options.priceColumn, choice);
  const isWide = reading.values.length > 1;
  if (isWide && (hasSymbols || table.names === null)) cannotTell(reading.values.map(({ column }) => column));
  const tickerOf = ({ index }: Column): string | null => table.tickers?.[index] || null;
  // Among other names, "T. Rowe Price" keeps its last word.
  const areFields = reading.values.every(({ column }) => /price|bid/.test(column.meaning?.role ?? ""));
  const nameOf = (column: Column): string =>
    areFields || column.name.startsWith("(") ? assetIn(column) : column.name;
  const values = reading.values.map((value) => {
    const ticker = tickerOf(value.column);
    const own = isWide ? free.filter((column) => ticker !== null && tickerOf(column) === ticker) : free;
    const range = value.range ?? (value.ask ? undefined : findRangeColumns(value.column, own));
    return { ...value, range, asset: ticker ?? (isWide ? nameOf(value.column) : null) };
  });
  const twin = values.find(({ asset }, at) => values.findIndex((other) => other.asset === asset) < at);
  if (twin === undefined) return { values, unused: reading.unused };
  throw new InputError(
    `two columns are both ${quote(twin.asset)}; rename one, or give a position with --price-column`,
  );
}

function given(wanted: string, choice: ValueChoice): ValueReading {
  const { table, free, all, options } = choice;
  const names = matchColumn(wanted, all) ? [wanted] : wanted.split(",").map((name) => name.trim());
  const columns = names.flatMap((name) => {
    const column = findColumn(name, all, "--price-column");
    const namesakes = free.filter((other) => other.name === name);
    return table.tickers && namesakes.length > 0 ? namesakes : [column];
  });
  const other = columns.length === 1 ? columnOfAsset(columns, rivalsOf(columns, choice), choice) : undefined;
  if (other) {
    throw new InputError(
      `--asset ${quote(options.asset)} is another column than ${listColumns(columns)}; leave out --price-column, or give another name`,
    );
  }
  return { values: columns.map((column) => ({ column })), unused: [] };
}

function detect(choice: ValueChoice): ValueReading {
  const { behaviour, options, hasSymbols, table } = choice;
  const values = proposedByHeaders(choice);
  const [first] = values;
  if (first === undefined) return readByBehaviour(choice);
  // As in "mid.o, mid.h, mid.l, mid.c", where the known word is not the one that tells them apart.
  const candle = findCandle(
    values.map(({ column }) => column),
    behaviour,
  );
  if (candle) return { values: values.filter(({ column }) => column === candle.close), unused: [] };
  const chosen = values.flatMap(({ column, ask }) => (ask ? [column, ask] : [column]));
  if (table.tickers) return { values, unused: [] };
  const rivals = rivalsOf(chosen, choice);
  const asked = columnOfAsset(chosen, rivals, choice);
  if (asked) return { values: [{ column: asked }], unused: [] };

  const { role, isExact } = first.column.meaning!;
  const isShort = ALSO_AN_ASSET.test(keyOf(first.column.name));
  if (role === "return" && isShort && behaviour.motionOf(first.column) === "price")
    return readByBehaviour(choice);
  if (role === "return" && !isReturnKind(options.values)) {
    // A price leaves no doubt about the unit or the kind of its returns.
    const prices = choice.free.filter(
      (price) => !isLogarithm(price.name) && chosen.some((column) => behaviour.derives(column, price)),
    );
    if (prices.length === 1 && chosen.length === 1)
      return { values: [{ column: prices[0]! }], unused: rivals };
  }
  const isSure = first.ask !== undefined || (isExact && role !== "value" && (hasSymbols || !isShort));
  if (isSure) return { values, unused: rivals };
  const isLike = (rival: Column): boolean => behaviour.motionOf(rival) === behaviour.motionOf(first.column);
  const against = isExact && role === "price" ? rivals.filter(isLike) : rivals;
  // A fund's NAV beside its benchmark, with a name for the fund.
  const isNamed = isExact && role === "price" && against.length === 1 && options.asset !== undefined;
  return against.length === 0 || isNamed ? { values, unused: rivals } : readByBehaviour(choice);
}

function proposedByHeaders({ free, options }: ValueChoice): ValueSource[] {
  // Quotes often come with a column of last prices that is all zeros.
  const numeric = free.filter(
    (column) => isNumeric(column) && numbersIn(column).some((value) => value !== 0),
  );
  const plain = (columns: readonly Column[]): ValueSource[] => columns.map((column) => ({ column }));
  const prices = bestFor("price", numeric);
  const isExact = ({ meaning }: Column): boolean => meaning!.isExact;
  const proposals = [
    plain(isReturnKind(options.values) ? bestFor("return", numeric) : []),
    plain(prices),
    quotesIn(numeric),
    plain(bestFor("price", free).filter(isExact)),
    plain(bestFor("value", numeric)),
    plain(bestFor("return", numeric)),
  ];
  return proposals.find(({ length }) => length > 0) ?? [];
}

/** A bid and an ask for each asset. Numbered pairs are the depths of one book, whose first is its best. */
function quotesIn(columns: readonly Column[]): ValueSource[] {
  const asks = bestFor("ask", columns);
  const quotes = bestFor("bid", columns).flatMap((column, at, bids) => {
    const own = asks.filter(({ name }) => ownerOf(name) === ownerOf(column.name));
    const ask = own.length === bids.length ? own[at] : own[0];
    return ask ? [{ column, ask }] : [];
  });
  const names = quotes.map(({ column }) => column.name);
  const isOneBook =
    new Set(names.map((name) => name.replace(/\d+/g, ""))).size === 1 && names[0] !== names[1];
  return isOneBook ? quotes.slice(0, 1) : quotes;
}

/** The columns that move like an asset of their own, which `chosen` does not account for. */
function rivalsOf(chosen: readonly Column[], { free, behaviour }: ValueChoice): Column[] {
  const areFields = chosen.filter(
    ({ meaning, name }) => meaning && meaning.role !== "value" && !ALSO_AN_ASSET.test(keyOf(name)),
  );
  const owners = new Set(areFields.map(({ name }) => ownerOf(name)));
  return free.filter((column) => {
    if (chosen.includes(column) || column.name === "" || column.meaning?.role === "quantity") return false;
    if (!isNumeric(column) || !["price", "level", "return"].includes(behaviour.motionOf(column)))
      return false;
    if (column.meaning !== null && owners.has(ownerOf(column.name))) return false;
    return !chosen.some(
      (of) =>
        (behaviour.isLongEnough(column) ? behaviour.tracks(column, of) : column.meaning?.isExact) ||
        behaviour.derives(column, of) ||
        behaviour.derives(of, column),
    );
  });
}

/** `--asset Gold` means the column of gold, where there is one. */
function columnOfAsset(
  chosen: readonly Column[],
  rivals: readonly Column[],
  { free, options, hasSymbols, table }: ValueChoice,
): Column | undefined {
  const { asset } = options;
  if (asset === undefined || hasSymbols || table.tickers) return undefined;
  const unknown = free.filter(
    (column) =>
      column.meaning === null && column.name !== "" && isNumeric(column) && !chosen.includes(column),
  );
  return [...rivals, ...unknown].find((column) =>
    [column.name, assetIn(column)].some((name) => keyOf(name) === keyOf(asset)),
  );
}

/** `AAPL` from `AAPL.Close`, and from pandas' `('Close', 'AAPL')`. */
function assetIn({ name }: Column): string {
  const levels = /^\('(.*)', '(.*)'\)$/.exec(name)?.slice(1);
  return (
    levels?.find((level) => ownerOf(level) !== "") ??
    name.replace(/(?<=.)[._ ](?:adj[._ ]?close|adjusted|close|price|bid)$/i, "")
  );
}
