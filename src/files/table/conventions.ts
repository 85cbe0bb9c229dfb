import { InputError } from "../../input-error.js";
import { quote } from "../../market/tick-checks.js";
import { DATE_ORDERS, type DateOrder, type DecimalMark } from "../options.js";
import { dateIn, readStamp } from "../time/stamps.js";
import type { TimeColumns } from "../time/time-columns.js";
import { parseNumber } from "./numbers.js";
import { cellOf, type Row } from "./rows.js";

// One cell cannot tell 01/02/2024 or 1.234 from its other reading, so these read on until the file does.

export interface Finding<Value> {
  readonly value: Value;
  /** For the note, where there was a choice. */
  readonly remark: string | null;
}

export const ORDER_NAMES: Readonly<Record<DateOrder, string>> = {
  dmy: "day first",
  mdy: "month first",
  ymd: "year first",
};

export async function findDateOrder(
  rows: AsyncIterable<Row[]>,
  time: TimeColumns,
  placeOf: (line: number) => string,
): Promise<Finding<DateOrder | null>> {
  let possible: readonly DateOrder[] = DATE_ORDERS;
  let doubtful: Row | undefined;
  let previous: readonly number[] | undefined;
  const changes = [0, 0, 0];
  for await (const batch of rows) {
    for (const row of batch) {
      const date = readStamp(time.textOf(row))?.date;
      if (date === undefined || date.order !== null || date.fields === previous) continue;
      const fitting = possible.filter((order) => !Number.isNaN(dateIn(date, order)));
      if (fitting.length === 1) return { value: fitting[0]!, remark: ORDER_NAMES[fitting[0]!] };
      if (fitting.length > 0) possible = fitting;
      if (new Set(fitting.map((order) => dateIn(date, order))).size > 1) doubtful ??= row;
      for (const at of changes.keys()) if (previous && previous[at] !== date.fields[at]) changes[at]!++;
      previous = date.fields;
    }
    if (previous === undefined) return { value: null, remark: null };
  }
  if (doubtful === undefined) return { value: possible[0]!, remark: null };
  const text = time.textOf(doubtful);
  const likely = narrow(possible, changes, text);
  if (likely.length === 1)
    return { value: likely[0]!, remark: `${ORDER_NAMES[likely[0]!]} (see --date-order)` };
  const flags = likely.map((order) => `--date-order ${order} (${ORDER_NAMES[order]})`).join(" or ");
  throw new InputError(
    `${placeOf(doubtful.line)}: the date ${quote(text)} is ambiguous, and no other row tells day from month; pass ${flags}`,
  );
}

/** A two-digit year is the end that changes less often, and nobody writes the month first with dots. */
function narrow(
  possible: readonly DateOrder[],
  changes: readonly number[],
  example: string,
): readonly DateOrder[] {
  const [first = 0, , last = 0] = changes;
  const likely = possible.filter((order) => {
    if (order === "ymd") return !(first > 2 * last);
    if (order === "mdy" && /^\d+\. ?\d+\./.test(example)) return false;
    return !(last > 2 * first && last > 30 && possible.includes("ymd"));
  });
  return likely.length > 0 ? likely : possible;
}

export async function findDecimalMark(
  rows: AsyncIterable<Row[]>,
  columns: readonly number[],
  separator: string,
): Promise<Finding<DecimalMark>> {
  let doubtful: { line: number; cell: string } | undefined;
  let hasWholeNumbers = false;
  for await (const batch of rows) {
    let lead = 0;
    for (const row of batch) {
      for (const column of columns) {
        const cell = cellOf(row, column);
        const [point, comma] = [parseNumber(cell, "point"), parseNumber(cell, "comma")];
        if (Number.isNaN(point) || Number.isNaN(comma))
          lead += Number(Number.isNaN(comma)) - Number(Number.isNaN(point));
        else if (point === comma) hasWholeNumbers = true;
        else doubtful ??= { line: row.line, cell };
      }
    }
    if (lead < 0) return { value: "comma", remark: "decimal commas" };
    // A comma-separated file that has no commas in its numbers leaves nothing to find.
    if (lead > 0 || (separator === "," && !doubtful?.cell.includes(",")))
      return { value: "point", remark: null };
  }
  if (doubtful === undefined) return { value: "point", remark: null };
  const { line, cell } = doubtful;
  // If every cell has the mark, the other reading is 1,000 times this one and has the same returns.
  if (hasWholeNumbers && separator !== ",") {
    throw new InputError(
      `line ${line}: ${quote(cell)} is ambiguous, as its mark may part decimals or thousands; pass --decimal point or --decimal comma`,
    );
  }
  const value = separator !== "," && cell.includes(",") ? "comma" : "point";
  return { value, remark: `${quote(cell)} read as ${parseNumber(cell, value)} (see --decimal)` };
}
