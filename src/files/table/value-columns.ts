import { InputError } from "../../input-error.js";
import { quote } from "../../market/tick-checks.js";
import type { FileOptions } from "../options.js";
import {
  bestFor,
  type Column,
  findColumn,
  isCounter,
  isNumeric,
  listColumns,
  meanChange,
  numbersIn,
} from "./columns.js";
import type { Table } from "./header.js";
import type { RangeColumns } from "./range-columns.js";

/** Where one asset's values are, or every asset's in a file with a symbol column. */
export interface ValueColumn {
  /** Null unless a header or a ticker row names it. */
  readonly asset: string | null;
  readonly column: Column;
  /** With it, `column` is the bid and the value is the mid price. */
  readonly ask?: Column;
  readonly range?: RangeColumns;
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
  const isWide =
    (choice.panel || looksLikeTickers(choice.free)) &&
    !hasSymbols &&
    table.tickers === null &&
    table.names !== null;
  const found = isWide ? unlabelled(choice.free).map((column) => ({ column })) : detect(choice);
  if (found.length === 1 && !isWide)
    return found.map((value) => ({ ...value, asset: tickerOf(value.column) }));
  if (found.length === 0 || hasSymbols || table.names === null) {
    const among = listColumns(found.length > 0 ? found.map(({ column }) => column) : choice.all);
    throw new InputError(
      `cannot tell which column holds the price, of ${among}; name it with --price-column`,
    );
  }
  const values = found.map((value) => ({ ...value, asset: tickerOf(value.column) ?? assetIn(value.column) }));
  const twin = values.find(({ asset }, at) => values.findIndex((other) => other.asset === asset) < at);
  if (twin === undefined) return values;
  throw new InputError(
    `two columns are both ${quote(twin.asset)}; rename one, or give a position with --price-column`,
  );
}

function detect({ free, options, table }: ValueChoice): Omit<ValueColumn, "asset">[] {
  // Quotes often come with a column of last prices that is all zeros.
  const numeric = free.filter(
    (column) => isNumeric(column) && numbersIn(column).some((value) => value !== 0),
  );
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

  const unknown = unlabelled(free.filter(({ meaning }) => meaning?.role !== "other"));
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

/** Among tickers, LOW, PX and BID are tickers too. */
function looksLikeTickers(columns: readonly Column[]): boolean {
  const tickers = columns.filter(({ name }) => /^[A-Z\d^=./-]{1,10}$/.test(name));
  const known = tickers.filter(({ meaning }) => meaning !== null);
  const namesPrice = known.some(({ name, meaning }) => meaning!.role === "price" && name.length > 3);
  return (
    tickers.length === columns.length && tickers.length > 4 * known.length && known.length > 0 && !namesPrice
  );
}

/** Numeric columns, and named ones still empty, as before a listing. */
function unlabelled(free: readonly Column[]): Column[] {
  const hasHeader = free.some(({ name }) => name !== "");
  const candidates = free.filter(
    (column) =>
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
  const change = meanChange([values]);
  return (
    change > 0 && change < ROUGHEST_PRICE && values.length >= 0.8 * column.cells.length && values[0]! < 1e9
  );
}

function isQuote(bid: Column, ask: Column): boolean {
  const spreads = bid.numbers.map((price, row) => ask.numbers[row]! / price - 1).filter(Number.isFinite);
  return spreads.filter((spread) => spread >= 0 && spread < 0.01).length >= 0.95 * spreads.length;
}

/** `AAPL` from `AAPL.Close`. */
function assetIn({ name }: Column): string {
  return name.replace(/(?<=.)[._ ](?:adj[._ ]?close|adjusted|close|price)$/i, "");
}
