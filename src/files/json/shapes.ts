import { InputError } from "../../input-error.js";
import { type Fields, isFields } from "../../market/formats/feed-formats.js";
import { quote, shorten } from "../../market/tick-checks.js";
import { meaningOf } from "../table/column-names.js";
import { mostly } from "../table/columns.js";
import { readStamp } from "../time/stamps.js";

const MAX_DEPTH = 8;
/** Enough to tell what an array or an object holds. */
const ITEMS_LOOKED_AT = 50;

/** Rows found in a JSON document: objects, or arrays that have no names for their cells. */
export interface JsonRows {
  readonly path: readonly string[];
  /** From the envelope around the rows. */
  readonly symbol: string | undefined;
  readonly rows: readonly unknown[];
}

/** The document's rows of prices: one list, or one for each symbol. `wanted` picks one of several, from 1. */
export function findRows(document: unknown, wanted: number | undefined): JsonRows[] {
  const found = search(document, [], undefined).filter(({ rows }) =>
    rows.slice(0, ITEMS_LOOKED_AT).some(hasNumber),
  );
  if (found.length === 0) return [{ path: [], symbol: undefined, rows: [document].flat() }];
  const most = found.reduce((size, { rows }) => Math.max(size, rows.length), 0);
  const named = found.map((each) => ({ ...each, symbol: each.symbol ?? each.path.findLast(isTicker) }));
  const largest = named.find(({ rows }) => rows.length === most)!;
  // Dividends, errors and the like come in shorter lists of another shape.
  const rivals = named.filter((each) => 2 * each.rows.length > most || shapeOf(each) === shapeOf(largest));
  const list = shorten(rivals.map(({ path }, at) => `${at + 1} (${quote(path.join("."))})`).join(", "), 300);
  if (wanted !== undefined) {
    if (wanted <= rivals.length) return [rivals[wanted - 1]!];
    throw new InputError(`--table ${wanted} is not one of ${list}`);
  }
  const symbols = new Set(rivals.map(({ symbol }) => symbol));
  if (rivals.length === 1 || (symbols.size === rivals.length && !symbols.has(undefined))) return rivals;
  const prices = rivals.filter(({ path }) => path.at(-1) === "prices");
  if (prices.length === 1) return prices;
  throw new InputError(`cannot tell which list holds the prices, of ${list}; choose one with --table`);
}

function search(value: unknown, path: readonly string[], outer: string | undefined): JsonRows[] {
  if (!isFields(value) || path.length > MAX_DEPTH) return [];
  const symbol = symbolIn(value) ?? outer;
  const within = (): JsonRows[] =>
    Object.entries(value).flatMap(([key, child]) => search(child, [...path, key], symbol));
  if (!Array.isArray(value)) {
    const rows =
      fromNamedArrays(value) ?? fromTimeKeys(value) ?? fromColumnObjects(value) ?? fromColumnArrays(value);
    return rows ? [{ path, symbol, rows }] : within();
  }
  const items = value.slice(0, ITEMS_LOOKED_AT);
  if (!mostly(items, isFields)) return [];
  const isEnvelope = (item: unknown): boolean =>
    isRecord(item) && !Object.values(item).some(isTime) && search(item, [...path, ""], symbol).length > 0;
  if (mostly(items, isEnvelope)) return within();
  const holdsLists = mostly(items, (item) => Array.isArray(item) && isRecord(item[0]));
  return [{ path, symbol, rows: holdsLists ? value.flat() : value }];
}

/** `{"columns":[…],"index":[…],"data":[[…]]}`, as from pandas, and the same without an index. */
function fromNamedArrays({ columns, column_names, fields, index, data }: Fields): Fields[] | null {
  const names = columns ?? column_names ?? fields;
  if (!Array.isArray(names) || !Array.isArray(data) || !data.every(Array.isArray)) return null;
  const keys = names.map((name) => String(isRecord(name) ? name.name : name));
  return data.map((cells, at) => ({
    ...(Array.isArray(index) && { "": index[at] }),
    ...Object.fromEntries(keys.map((key, column) => [key, cells[column]])),
  }));
}

/** `{"2024-03-15":181.5}` or `{"2024-03-15":{"close":181.5}}`, and pandas' rows under their numbers. */
function fromTimeKeys(value: Fields): Fields[] | null {
  const entries = Object.entries(value);
  const first = entries.slice(0, ITEMS_LOOKED_AT);
  const isNumbered = first.every(([key, row], at) => key === String(at) && isRecord(row));
  if (first.length === 0 || !(isNumbered || first.every(([key]) => isTime(key)))) return null;
  return entries.map(([key, row]) => (isRecord(row) ? { "": key, ...row } : { "": key, value: row }));
}

/** `{"Close":{"1710460800000":181.5}}`, pandas' default. */
function fromColumnObjects(value: Fields): Fields[] | null {
  const columns = Object.entries(value);
  const isColumn = ([, cells]: [string, unknown]): boolean =>
    isRecord(cells) &&
    mostly(
      Object.keys(cells).slice(0, ITEMS_LOOKED_AT),
      (key) => (/^-?\d+$/.test(key) || isTime(key)) && !isFields(cells[key]),
    );
  if (columns.length === 0 || !columns.every(isColumn)) return null;
  const keys = new Set(columns.flatMap(([, cells]) => Object.keys(cells as Fields)));
  return Array.from(keys, (key) =>
    Object.fromEntries([["", key], ...columns.map(([name, cells]) => [name, (cells as Fields)[key]])]),
  );
}

/** `{"t":[…],"c":[…]}`. Yahoo keeps the times at the top and the other arrays further down. */
function fromColumnArrays(value: Fields): Fields[] | null {
  const isColumn = (cells: unknown): cells is unknown[] =>
    Array.isArray(cells) && cells.length > 1 && !cells.slice(0, ITEMS_LOOKED_AT).some(isFields);
  const own = Object.values(value).filter(isColumn);
  const length = (own.find(([first]) => isTime(first)) ?? own[0])?.length;
  if (length === undefined) return null;
  const gather = (holder: Fields, depth: number): [string, unknown[]][] =>
    Object.entries(holder).flatMap(([key, child]) => {
      if (isColumn(child)) return child.length === length ? [[key, child] as [string, unknown[]]] : [];
      const isWrapper = isRecord(child) || (Array.isArray(child) && child.length === 1);
      return isWrapper && depth < 3 ? gather(child as Fields, depth + 1) : [];
    });
  const columns = gather(value, 0);
  if (columns.length < 2 || new Set(columns.map(([key]) => key)).size < columns.length) return null;
  return Array.from({ length }, (_, at) =>
    Object.fromEntries(columns.map(([key, cells]) => [key, cells[at]])),
  );
}

/** In the envelope itself, or in the notes beside its rows. */
function symbolIn(value: Fields): string | undefined {
  if (Array.isArray(value)) return undefined;
  const entries = Object.entries(value).slice(0, ITEMS_LOOKED_AT);
  const notes = entries.flatMap(([key, child]) =>
    /^meta/i.test(key) && isRecord(child) ? Object.entries(child) : [],
  );
  const [, symbol] =
    [...entries, ...notes].find(([key, text]) => {
      const meaning =
        typeof text === "string" && text !== "" && !/^(?:code|name)$/i.test(key) ? meaningOf(key) : null;
      return meaning?.role === "asset" && meaning.isExact;
    }) ?? [];
  return symbol as string | undefined;
}

function shapeOf({ rows: [first] }: JsonRows): string {
  return isFields(first) ? Object.keys(first).sort().join() : "";
}

function hasNumber(row: unknown): boolean {
  const isNumber = (cell: unknown): boolean =>
    typeof cell === "number" || /^-?\d/.test(typeof cell === "string" ? cell : "");
  return isFields(row) && Object.values(row).some(isNumber);
}

function isTicker(key: string): boolean {
  return /^[A-Z\d^=./:_-]*[A-Z][A-Z\d^=./:_-]*$/.test(key);
}

function isTime(value: unknown): boolean {
  if (typeof value === "number") return Math.abs(value) >= 1e8;
  return typeof value === "string" && (/^-?\d{9,19}$/.test(value) || readStamp(value) !== null);
}

export function isRecord(value: unknown): value is Fields {
  return isFields(value) && !Array.isArray(value);
}
