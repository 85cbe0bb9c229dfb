import { InputError } from "../../input-error.js";
import { quote } from "../../market/tick-checks.js";
import type { TextSource } from "../text/text-source.js";
import { isClock, isYearMonth, readStamp } from "../time/stamps.js";
import { keyOf, roleOf } from "./column-names.js";
import { isMissing, parseAnyNumber, unwrap } from "./numbers.js";
import { cellOf, type Row, splitRows, widthOf } from "./rows.js";

/** On a tie the earlier wins, so that `12,5` alone is one number. */
const SEPARATORS = ["\t", ";", "|", ",", " "];
const SEPARATOR_NAMES: ReadonlyMap<string, string> = new Map([
  ["tab", "\t"],
  ["\\t", "\t"],
  ["space", " "],
]);
/** Enough columns to tell a row of data from a title. */
const COLUMNS_LOOKED_AT = 40;
const UNIT_LABEL = /^(?:currency|ccy|units?|exchange)$/;
const TICKER_LABEL = /^(?:tickers?|symbols?)$/;

/** Where a file's table starts, and what its columns are called. */
export interface Table {
  readonly separator: string;
  /** Null without a header. */
  readonly names: readonly string[] | null;
  /** The symbol above each column, in files that have a row for it. */
  readonly tickers: readonly string[] | null;
  readonly width: number;
  /** How many of the first lines hold data. */
  readonly dataRows: number;
  /** The first rows of data. */
  readonly sample: readonly Row[];
}

/** `flag` is `--separator`. */
export function findTable({ head, separator: fixed }: TextSource, flag?: string): Table {
  const given = fixed ?? flag;
  const text = `${head.join("\n")}\n`;
  if (given !== undefined && !/^[^"\r\n]+$/.test(given)) {
    throw new InputError(`--separator ${quote(given)} cannot part cells`);
  }
  const separators =
    given === undefined
      ? SEPARATORS.filter((separator) => separator === "\t" || text.includes(separator))
      : [SEPARATOR_NAMES.get(given) ?? given];
  const best = separators
    .map((separator) => tryTable(text, separator, fixed !== undefined))
    .reduce((leader, trial) => (trial.score > leader.score ? trial : leader));
  if (best.table.sample.length > 0) return best.table;
  const first = quote(head.find((line) => line.trim() !== ""));
  throw new InputError(`found no rows of prices in the first ${head.length} line(s), which begin ${first}`);
}

/** Cells that come from a sheet are in their places, however few of them a row has. */
function tryTable(text: string, separator: string, isAligned: boolean): { table: Table; score: number } {
  const rows = splitRows(text, separator).filter((row) => widthOf(row) > 0);
  const timeColumn = commonest(rows.map((row) => cellsOf(row).findIndex(isTime)).filter((at) => at >= 0));
  const hasNumber = (row: Row): boolean =>
    cellsOf(row).some((cell, at) => at !== timeColumn && isNumber(cell));
  const hasTime = (row: Row): boolean => isTime(cellOf(row, timeColumn));
  const dated = rows.filter((row) => hasTime(row) && hasNumber(row));
  const numeric = rows.filter((row) => cellsOf(row).some(isNumber) && !isTickerRow(row));
  const isDated = dated.length > 0 && 4 * dated.length >= numeric.length;
  const width = commonest((isDated ? dated : numeric).map(({ cells }) => cells.length));
  const data = isDated ? dated : numeric.filter(({ cells }) => cells.length === width);

  const above = rows.filter(({ line }) => line < (data[0]?.line ?? 0));
  const header = chooseHeader(
    above.filter((row) => !hasTime(row)),
    width,
    timeColumn,
  );
  const others = above.filter((row) => row !== header);
  const tickers =
    others.find(isTickerRow) ?? (header && others.find((row) => tellsApart(row, header, timeColumn)));
  const start = rows.findIndex(
    (row) =>
      row === data[0] ||
      (header && row.line > header.line && row !== tickers && (hasTime(row) || hasNumber(row))),
  );
  const sample = data.length === 0 ? [] : rows.slice(start);
  const written =
    header && (isAligned ? padded(header, width) : nameColumns(header, width, timeColumn, sample));
  const names = written ? fillNames(written, tickers, data[0]) : null;
  const score = data.length * (isDated ? 4 : 1) + (names?.length === width ? 0.5 : 0);
  const table = {
    separator,
    names,
    tickers: tickers ? spread(tickers, names?.length ?? width) : null,
    width: names?.length ?? width,
    dataRows: data.length,
    sample,
  };
  return { table, score };
}

/** Of the rows above the data, the one that reads most like a header; the lowest on a tie. */
function chooseHeader(rows: readonly Row[], width: number, timeColumn: number): Row | undefined {
  let best: Row | undefined;
  let bestScore = Number.NEGATIVE_INFINITY;
  for (const row of rows) {
    const filled = row.cells.map(tidy).filter((cell) => cell !== "");
    const known = filled.filter((cell) => roleOf(cell) !== null).length;
    const isTitle = filled.length === 1 && widthOf(row) === 1 && width > 1 && !(known === 1 && width === 2);
    const isData = known === 0 && filled.slice(1).some(isNumber) && /\d/.test(filled[0]!);
    if (isTitle || isData || (known < 2 && 2 * row.cells.length < width)) continue;
    const namesTime = roleOf(cellOf(row, timeColumn)) === "time";
    const score = known + (namesTime ? 2 : 0) + (3 * Math.min(filled.length, width)) / width;
    if (score >= bestScore) [best, bestScore] = [row, score];
  }
  return best;
}

function padded({ cells }: Row, width: number): string[] {
  return Array.from({ length: Math.max(width, cells.length) }, (_, at) => tidy(cells[at] ?? ""));
}

function nameColumns(header: Row, width: number, timeColumn: number, sample: readonly Row[]): string[] {
  const names = header.cells.map(tidy);
  // R leaves out the header of its row names, which are dates or 1, 2, 3.
  const hasRowNames = timeColumn === 0 ? roleOf(names[0]!) !== "time" : isCounted(sample);
  const isShort = names.length === width - 1 && sample.every((row) => widthOf(row) === width);
  // "Date" may stand over a date and a time of day.
  const hasClock = isShort && sample.every((row) => isClock(cellOf(row, timeColumn + 1)));
  if (hasClock && roleOf(names[timeColumn + 1] ?? "") !== "time")
    return names.toSpliced(timeColumn + 1, 0, "");
  return isShort && hasRowNames ? ["", ...names] : names;
}

/** Names the columns of numbers whose header is merged with the one before, or stands above their dates. */
function fillNames(written: readonly string[], tickers: Row | undefined, first: Row | undefined): string[] {
  const names = [...written];
  for (let at = 1; first && at < names.length; at++) {
    const before = names[at - 1]!;
    if (names[at] !== "") continue;
    if (!isTime(cellOf(first, at - 1))) names[at] = tickers && cellOf(tickers, at) !== "" ? before : "";
    else if (roleOf(before) === null && isNumber(cellOf(first, at))) names.splice(at - 1, 2, "", before);
  }
  return names;
}

function isCounted(sample: readonly Row[]): boolean {
  return sample.every((row, index) => cellOf(row, 0) === String(index + 1));
}

function isTickerRow(row: Row): boolean {
  return TICKER_LABEL.test(keyOf(cellOf(row, 0)));
}

/** Whether the header repeats a name, and `row` says whose each of those columns is. */
function tellsApart(row: Row, header: Row, timeColumn: number): boolean {
  if (UNIT_LABEL.test(keyOf(cellOf(row, 0)))) return false;
  const owners = spread(row, header.cells.length);
  const named = header.cells
    .map((cell, at) => ({ name: tidy(cell), owner: owners[at]!, at }))
    .filter(({ name, at }) => name !== "" && at !== timeColumn && roleOf(name) !== "time");
  const distinct = (keys: readonly string[]): number => new Set(keys).size;
  return (
    distinct(named.map(({ name }) => name)) < named.length &&
    named.every(({ owner }) => owner !== "" && !readStamp(owner)) &&
    distinct(named.map(({ name, owner }) => `${owner}\n${name}`)) === named.length
  );
}

/** A cell merged over several columns is written in the first of them. */
function spread(row: Row, width: number): string[] {
  const cells: string[] = [];
  for (let at = 0; at < width; at++) cells.push(tidy(cellOf(row, at)) || (cells.at(-1) ?? ""));
  return cells;
}

function cellsOf(row: Row): string[] {
  return row.cells.slice(0, COLUMNS_LOOKED_AT).map((cell) => cell.trim());
}

function tidy(cell: string): string {
  return unwrap(cell.trim()).replace(/\s+/g, " ");
}

function isNumber(cell: string): boolean {
  return !isMissing(cell) && !Number.isNaN(parseAnyNumber(cell));
}

function isTime(cell: string): boolean {
  return /^-?\d{9,19}(?:\.\d+)?$/.test(cell) || isYearMonth(cell) || readStamp(cell) !== null;
}

/** −1 if there are none. */
function commonest(values: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].reduce((leader, entry) => (entry[1] > leader[1] ? entry : leader), [-1, 0])[0];
}
