import { InputError } from "../../input-error.js";
import { quote } from "../../market/tick-checks.js";
import { keyOf } from "../table/column-names.js";
import {
  bestFor,
  type Column,
  findColumn,
  isCounter,
  labelOf,
  matchColumn,
  mostly,
  numbersIn,
} from "../table/columns.js";
import { cellOf, type Row } from "../table/rows.js";
import { isClock, isPastMidnight, readStamp } from "./stamps.js";
import { parseZone } from "./zones.js";

/** `serial` is a spreadsheet's count of days; `none` is a file without times. */
export type TimeKind = "text" | "epoch" | "serial" | "none";

export interface TimeColumns {
  readonly kind: TimeKind;
  /** A date, then any clock and zone. */
  readonly columns: readonly Column[];
  /** Every column that holds a time, used or not, so that none is taken for a price. */
  readonly reserved: readonly Column[];
  /** Every time is midnight, so the rows are days whatever zone they name. */
  readonly datesOnly: boolean;
  textOf(row: Row): string;
}

const CLOCK_DIGITS = /^(?:0|\d{3,9})$/;

export function chooseTimeColumns(columns: readonly Column[], given?: string): TimeColumns {
  const reserved = columns.filter(
    (column) =>
      kindOf(column) === "text" || (isTimeName(column) && (kindOf(column) !== null || isCounter(column))),
  );
  const chosen = given === undefined ? detect(columns) : named(given, columns);
  const [first] = chosen;
  const kind = first === undefined ? "none" : chosen.length > 1 ? "text" : kindOf(first);
  if (kind === null) {
    throw new InputError(`${labelOf(first!)} holds no dates: it begins ${quote(first!.cells[0] ?? "")}`);
  }
  const parts = chosen.map((column) => partReader(column, chosen.length > 1));
  const [onlyPart] = parts;
  const textOf =
    parts.length === 1 ? onlyPart! : (row: Row): string => parts.map((part) => part(row)).join(" ");
  const datesOnly = kind === "text" && isMidnight(first!) && !chosen.slice(1).some(isRunningClock);
  return { kind, columns: chosen, reserved: [...reserved, ...chosen], datesOnly, textOf };
}

function named(given: string, columns: readonly Column[]): Column[] {
  const whole = matchColumn(given, columns);
  return whole ? [whole] : given.split(",").map((name) => findColumn(name.trim(), columns, "--time-column"));
}

function detect(columns: readonly Column[]): Column[] {
  const dated = columns.filter((column) => kindOf(column) !== null);
  const byName = dated.filter(isTimeName);
  const byText = dated.filter((column) => kindOf(column) === "text");
  const unnamed = dated.filter(({ meaning }) => meaning === null).filter(isOrdered);
  // A trade id can pass for an epoch in seconds, but not for a finer one.
  const fine = unnamed.filter((column) => numbersIn(column)[0]! > 1e11);
  const candidates = [byName, byText, fine, unnamed].find(({ length }) => length > 0);
  if (candidates === undefined) return withoutDateColumn(columns);

  const detail = (column: Column): number => new Set(column.cells).size + (isMidnight(column) ? 0 : 0.5);
  const finest = candidates.reduce((best, column) => (detail(column) > detail(best) ? column : best));
  const date = bestFor("endTime", candidates)[0] ?? candidates.find((end) => endsBars(finest, end)) ?? finest;
  if (kindOf(date) !== "text") return [date];
  const clock = isMidnight(date) ? columns.find(holdsClock) : undefined;
  const parts = clock ? [date, clock] : [date];
  const stamp = readStamp(parts.map(({ cells }) => cells[0]).join(" "));
  const zone = bestFor("zone", columns).find(({ cells }) =>
    mostly(cells, (cell) => parseZone(cell) !== null),
  );
  return zone && stamp?.clock !== null && stamp?.zone === "" ? [...parts, zone] : parts;
}

function withoutDateColumn(columns: readonly Column[]): Column[] {
  const parts = ["year", "month", "day"].flatMap(
    (key) => columns.find(({ name }) => keyOf(name) === key) ?? [],
  );
  if (parts.length === 3) return parts;
  const suspect = columns.find(
    (column) =>
      !isCounter(column) &&
      column.cells.length > 0 &&
      (isTimeName(column) ||
        (numbersIn(column).length === 0 && mostly(column.cells, (cell) => /\d/.test(cell)))),
  );
  if (suspect === undefined) return [];
  const example = quote(suspect.cells[0]);
  const fault = holdsClock(suspect)
    ? `has times of day such as ${example} but no dates`
    : `begins ${example}, which is no date`;
  throw new InputError(`${labelOf(suspect)} ${fault}; name the column of dates with --time-column`);
}

function kindOf(column: Column): TimeKind | null {
  if (mostly(column.cells.slice(0, 100), (cell) => readStamp(cell) !== null)) return "text";
  const values = numbersIn(column);
  if (2 * values.length < column.cells.length) return null;
  if (mostly(values, (value) => Math.abs(value) >= 1e8 && Math.abs(value) < 1e19)) return "epoch";
  const couldBeDays = mostly(values, (value) => value >= 10_000 && value < 80_000);
  const isFirstUnnamed = column.index === 0 && column.name === "" && values.length > 10;
  return couldBeDays && (isTimeName(column) || isFirstUnnamed) && isOrdered(column) ? "serial" : null;
}

function partReader(column: Column, isJoined: boolean): (row: Row) => string {
  const { index } = column;
  if (isJoined && hasClockDigits(column)) {
    // Leading zeros are often lost, so the longest cell tells HHMM from HHMMSS and HHMMSSmmm.
    const longest = Math.max(...column.cells.map(({ length }) => length));
    const width = longest <= 4 ? 4 : longest <= 6 ? 6 : 9;
    return (row) => {
      const digits = cellOf(row, index).padStart(width, "0").padEnd(9, "0");
      return `${digits.slice(0, 2)}:${digits.slice(2, 4)}:${digits.slice(4, 6)}.${digits.slice(6)}`;
    };
  }
  if (isJoined && /[ T]0?0:00/.test(column.cells[0] ?? "") && isMidnight(column)) {
    return (row) => cellOf(row, index).replace(/[ T]0?0:00.*/, "");
  }
  return (row) => cellOf(row, index);
}

function isTimeName({ meaning }: Column): boolean {
  return meaning?.role === "time" || meaning?.role === "endTime";
}

/** As in 093000. A header such as `t` or `day` over small numbers is a count of something. */
function hasClockDigits(column: Column): boolean {
  const isClockName = isTimeName(column) && /^(?!day|period).{3}/.test(keyOf(column.name));
  return isClockName && kindOf(column) !== "text" && mostly(column.cells, (cell) => CLOCK_DIGITS.test(cell));
}

function holdsClock(column: Column): boolean {
  return mostly(column.cells, isClock) || hasClockDigits(column);
}

function isRunningClock(column: Column): boolean {
  return holdsClock(column) && column.cells.some((cell) => /[1-9]/.test(cell));
}

function isMidnight(column: Column): boolean {
  return column.cells.every((cell) => !isPastMidnight(readStamp(cell)));
}

function isOrdered(column: Column): boolean {
  const values = numbersIn(column);
  const steps = values.slice(1).map((value, at) => value - values[at]!);
  const against = Math.min(steps.filter((step) => step > 0).length, steps.filter((step) => step < 0).length);
  return 10 * against <= steps.length;
}

/** Candles may carry a closing time one tick before the next opens. The close is known only then. */
function endsBars(start: Column, end: Column): boolean {
  return (
    mostly([...start.numbers.keys()].slice(1), (at) => start.numbers[at]! - end.numbers[at - 1]! === 1) &&
    end !== start
  );
}
