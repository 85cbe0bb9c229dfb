import { isFields } from "../../market/formats/feed-formats.js";
import type { FileOptions } from "../options.js";
import type { Readings } from "../readings.js";
import { openTable } from "../table/table-readings.js";
import { csvLine, tableSource } from "../text/text-source.js";

const MAX_DEPTH = 6;
/** Of an array within a row, such as the depths of a book. */
const ITEMS_KEPT = 10;

export interface JsonRow {
  readonly value: unknown;
  readonly symbol?: string | undefined;
}

/**
 * Reads JSON rows as a table, so that one rule serves both. Its columns are the fields of `sample`, named by
 * their paths. Rows that are arrays give a table without a header.
 */
export async function openJsonTable(
  path: string,
  sample: readonly JsonRow[],
  rows: () => AsyncIterable<readonly JsonRow[]>,
  options: FileOptions,
): Promise<Readings> {
  const isPositional = sample.every(({ value }) => Array.isArray(value) || !isFields(value));
  const keys = [...new Set(sample.flatMap(({ value }) => [...cellsOf(value).keys()]))];
  const hasSymbols =
    sample.some(({ symbol }) => symbol !== undefined) &&
    !keys.some((key) => /^(?:symbol|ticker)$/i.test(key));
  const lineOf = ({ value, symbol }: JsonRow): string => {
    const cells = cellsOf(value);
    // What is not a row stays in sight, so that it is counted as unreadable.
    const row = isFields(value) ? keys.map((key) => cells.get(key)) : [String(value ?? "")];
    return csvLine(hasSymbols ? [symbol, ...row] : row);
  };
  async function* chunks(): AsyncIterable<string> {
    const names = keys.map((key) => key.replace(/^covariates\./, ""));
    if (!isPositional) yield csvLine(hasSymbols ? ["symbol", ...names] : names);
    for await (const batch of rows()) if (batch.length > 0) yield batch.map(lineOf).join("");
  }
  const source = await tableSource(chunks, (line) => `item ${isPositional ? line : line - 1}`);
  // A number in a path counts from 0, and a column's position from 1.
  const position = (flag: string | undefined): string | undefined =>
    isPositional && flag !== undefined && keys.includes(flag)
      ? String(keys.indexOf(flag) + (hasSymbols ? 2 : 1))
      : flag;
  return openTable(path, source, {
    ...options,
    table: undefined,
    timeColumn: position(options.timeColumn),
    priceColumn: position(options.priceColumn),
    assetColumn: position(options.assetColumn),
  });
}

function cellsOf(row: unknown): Map<string, string> {
  const cells = new Map<string, string>();
  const add = (holder: object, prefix: string, depth: number): void => {
    const entries = Object.entries(Array.isArray(holder) && depth > 0 ? holder.slice(0, ITEMS_KEPT) : holder);
    for (const [key, value] of entries) {
      if (!isFields(value)) cells.set(prefix + key, String(value ?? ""));
      else if (depth < MAX_DEPTH) add(value, `${prefix}${key}.`, depth + 1);
    }
  };
  if (isFields(row)) add(row, "", 0);
  return cells;
}
