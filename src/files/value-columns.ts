import { InputError } from "../input-error.js";
import {
  bestFor,
  type Column,
  findColumn,
  isCounter,
  isNumeric,
  labelOf,
  listColumns,
  mostly,
  numbersIn,
} from "./columns.js";
import type { Table } from "./header.js";
import type { FileOptions, ValueKind } from "./options.js";

/** Where one asset's values are, or every asset's in a file with a symbol column. */
export interface ValueColumn {
  /** Null unless a header or a ticker row names it. */
  readonly asset: string | null;
  readonly column: Column;
  /** With it, `column` is the bid and the value is the mid price. */
  readonly ask?: Column;
}

export interface ValueChoice {
  readonly table: Table;
  /** The columns that are not yet spoken for. */
  readonly free: readonly Column[];
  readonly all: readonly Column[];
  readonly hasSymbols: boolean;
  /** Headers are assets' names even where they read like something else, as LOW and OPEN do. */
  readonly panel: boolean;
  readonly options: FileOptions;
}

/** The mean absolute log change between rows, above which a column is sizes, not prices. */
const ROUGHEST_PRICE = 0.15;
/** Typical absolute returns above the first are in percent; above the second they are no returns. */
const PERCENT_SIZES = [0.12, 12] as const;

export function chooseSymbolColumn(
  free: readonly Column[],
  table: Table,
  panel: boolean,
): Column | undefined {
  if (table.names !== null) {
    const filled = free.filter((column) => column.cells.length > 0 && !(panel && hasFractions(column)));
    return bestFor("asset", filled).find((column) => !hasFractions(column));
  }
  const firstNumber = free.find((column) => isNumeric(column) && !isCounter(column))?.index ?? 0;
  const isName = (cell: string): boolean =>
    /\p{L}/u.test(cell) && !/^(?:true|false|buy|sell|b|s)$/i.test(cell);
  return free.find((column) => column.index < firstNumber && mostly(column.cells, isName));
}

export function chooseValueColumns(choice: ValueChoice): ValueColumn[] {
  const { table, options, hasSymbols } = choice;
  const tickerOf = (column: Column): string | null =>
    table.tickers?.[column.index] || (table.tickers?.[1] ?? null) || null;
  if (options.priceColumn !== undefined) {
    const column = findColumn(options.priceColumn, choice.all, "--price-column");
    const namesakes = choice.free.filter(({ name }) => name === column.name && name === options.priceColumn);
    const columns = table.tickers && namesakes.length > 0 ? namesakes : [column];
    return columns.map((each) => ({ asset: tickerOf(each), column: each }));
  }
  const wide = choice.panel && !hasSymbols && table.tickers === null && table.names !== null;
  const found = wide ? unlabelled(choice.free, true).map((column) => ({ column })) : detect(choice);
  if (found.length === 1 && !wide) return found.map((value) => ({ ...value, asset: tickerOf(value.column) }));

  const values = found.map((value) => ({ ...value, asset: tickerOf(value.column) ?? assetIn(value.column) }));
  const distinct = new Set(values.map(({ asset }) => asset)).size === values.length;
  if (values.length > 0 && distinct && !hasSymbols && table.names !== null) return values;
  const among = listColumns(values.length > 0 ? values.map(({ column }) => column) : choice.all);
  throw new InputError(`cannot tell which column holds the price, of ${among}; name it with --price-column`);
}

/** Prices, unless the header says returns or the values change sign. */
export function detectValueKind(columns: readonly Column[]): ValueKind {
  const [first] = columns as [Column];
  const values = columns.flatMap(numbersIn);
  const negatives = values.filter((value) => value < 0 && !isSentinel(value)).length;
  const role = first.meaning?.role;
  const signed = 5 * negatives >= values.filter((value) => value !== 0).length && negatives > 1;
  if (role === "price" || role === "bid" || !(signed || (role === "return" && columns.length === 1)))
    return "prices";

  const sizes = values
    .filter((value) => value !== 0)
    .map(Math.abs)
    .sort((a, b) => a - b);
  const typical = sizes[sizes.length >> 1] ?? 0;
  const hasSign = first.cells.some((cell) => cell.endsWith("%"));
  if (!hasSign && typical > PERCENT_SIZES[1]) {
    throw new InputError(`${labelOf(first)} looks like neither prices nor returns; say which with --values`);
  }
  const percent = hasSign || /%|percent|(?:^|[^a-z])pct$/i.test(first.name) || typical > PERCENT_SIZES[0];
  const simple = !/log|ln/i.test(first.name) && (hasSign || /simple|arith|change|chg/i.test(first.name));
  return `${simple ? "simple" : "log"}-${percent ? "percent" : "returns"}`;
}

/** The numbers with which research data marks a missing value. */
export function isSentinel(value: number): boolean {
  return value === -99 || value === -99.99 || value === -999 || value === -9999;
}

function detect({ free, options, table }: ValueChoice): Omit<ValueColumn, "asset">[] {
  const numeric = free.filter(isNumeric);
  const wantsReturns = options.values !== undefined && options.values !== "prices";
  const plain = (columns: readonly Column[]): Omit<ValueColumn, "asset">[] =>
    columns.map((column) => ({ column }));
  const [bid, ask] = [bestFor("bid", numeric)[0], bestFor("ask", numeric)[0]];
  const byName = [
    plain(wantsReturns ? bestFor("return", numeric) : []),
    plain(bestFor("price", numeric)),
    bid && ask ? [{ column: bid, ask }] : [],
    plain(bestFor("price", free)),
    plain(bestFor("value", numeric)),
    plain(bestFor("return", numeric)),
  ].find(({ length }) => length > 0);
  if (byName) return byName;

  const unknown = unlabelled(free, false);
  if (unknown.length === 0) return plain(numeric.length === 1 ? numeric : []);
  if (unknown.length === 1) return plain(unknown);
  const close = findClose(unknown);
  if (close) return plain([close]);
  const smooth = unknown.filter((column) => column.cells.length === 0 || movesLikePrice(column));
  const [low, high] = smooth;
  if (table.names === null && low && high && smooth.length === 2 && isQuote(low, high)) {
    return [{ column: low, ask: high }];
  }
  return plain(smooth.length === 1 ? smooth : unknown);
}

/** Numeric columns, and named ones still empty, as before a listing. */
function unlabelled(free: readonly Column[], anyName: boolean): Column[] {
  const isTicker = ({ name }: Column): boolean => anyName || (free.length > 8 && /^[A-Z]{1,4}$/.test(name));
  const hasHeader = free.some(({ name }) => name !== "");
  const candidates = free.filter(
    (column) =>
      (column.meaning?.role !== "other" || isTicker(column)) &&
      (column.name !== "" || !hasHeader) &&
      (isNumeric(column) || (column.cells.length === 0 && column.name !== "")),
  );
  return candidates.length > 1 ? candidates.filter((column) => !isCounter(column)) : candidates;
}

/** The last of four columns that behave as open, high, low and close. */
function findClose(columns: readonly Column[]): Column | undefined {
  return columns.slice(3).find((close, at) => {
    const bars = close.numbers
      .map((_, row) => columns.slice(at, at + 4).map(({ numbers }) => numbers[row]!))
      .filter((bar) => bar.every((price) => price > 0));
    const bounded = bars.filter((bar) => bar[1] === Math.max(...bar) && bar[2] === Math.min(...bar));
    // Four assets can keep their order too, but they do not keep changing places within it.
    const crosses =
      close.name === "" || (bars.some((bar) => bar[0]! > bar[3]!) && bars.some((bar) => bar[0]! < bar[3]!));
    return bars.length > 0 && bounded.length >= 0.9 * bars.length && crosses;
  });
}

function movesLikePrice(column: Column): boolean {
  const values = numbersIn(column).filter((value) => value > 0);
  const changes = values.slice(1).map((value, at) => Math.abs(Math.log(value / values[at]!)));
  const mean = changes.reduce((sum, change) => sum + change, 0) / changes.length;
  return mean > 0 && mean < ROUGHEST_PRICE && values.length >= 0.8 * column.cells.length && values[0]! < 1e9;
}

function isQuote(bid: Column, ask: Column): boolean {
  const spreads = bid.numbers.map((price, row) => ask.numbers[row]! / price - 1).filter(Number.isFinite);
  return spreads.filter((spread) => spread >= 0 && spread < 0.01).length >= 0.95 * spreads.length;
}

function hasFractions(column: Column): boolean {
  return numbersIn(column).some((value) => !Number.isInteger(value));
}

/** `AAPL` from `AAPL.Close`. */
function assetIn({ name }: Column): string {
  return name.replace(/(?<=.)[._ ](?:adj[._ ]?close|adjusted|close|price)$/i, "");
}
