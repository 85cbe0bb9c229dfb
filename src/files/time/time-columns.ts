import { InputError } from "../../input-error.js";
import { DAY } from "../../market/duration.js";
import { quote } from "../../market/tick-checks.js";
import { keyOf } from "../table/column-names.js";
import {
  bestFor,
  type Column,
  findColumn,
  isCounter,
  isNumeric,
  labelOf,
  matchColumn,
  mostly,
  numbersIn,
} from "../table/columns.js";
import { cellOf, type Row } from "../table/rows.js";
import { isClock, isPastMidnight, isYearMonth, readStamp } from "./stamps.js";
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
/** A spreadsheet's number for 2000-01-01. */
const SERIAL_2000 = 36_526;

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
  if (kind === "serial" && couldBeSeconds(first!, given !== undefined)) {
    throw new InputError(
      `${labelOf(first!)} begins ${quote(first!.cells[0])}, which looks like seconds after midnight and not a date; add a column of dates`,
    );
  }
  const parts = chosen.map((column) => partReader(column, chosen.length > 1));
  if (chosen.length === 2 && keyOf(chosen[1]!.name) === "month") parts.push(() => "1");
  const [onlyPart] = parts;
  const textOf =
    parts.length === 1 ? onlyPart! : (row: Row): string => parts.map((part) => part(row)).join(" ");
  const datesOnly = kind === "text" && isMidnight(first!) && !chosen.slice(1).some(isRunningClock);
  return { kind, columns: chosen, reserved: [...reserved, ...chosen], datesOnly, textOf };
}

/**
 * For tables that stand side by side, each with dates of its own: the times of the one that holds `value`.
 * Null if there is only one table.
 */
export function ownTimeColumns(columns: readonly Column[]): ((value: Column) => TimeColumns) | null {
  const dates = columns.filter((column) => {
    const kind = kindOf(column);
    return kind === "text" || (kind !== null && isTimeName(column));
  });
  if (dates.length < 2 || dates.some(({ meaning }) => meaning?.role === "endTime")) return null;
  const holdsValues = (table: readonly Column[]): boolean =>
    table.some((column) => !dates.includes(column) && isNumeric(column));
  const after = dates.map(({ index }, at) => columns.slice(index, dates[at + 1]?.index));
  const before = dates.map(({ index }, at) => columns.slice((dates[at - 1]?.index ?? -1) + 1, index + 1));
  const tables = [after, before].find((each) => each.every(holdsValues));
  if (tables === undefined) return null;
  const times = tables.map((table) => chooseTimeColumns(table));
  const isAlike = times.every(
    ({ kind, datesOnly }) => kind === times[0]!.kind && datesOnly === times[0]!.datesOnly,
  );
  const isRunning = dates.every(({ cells }) => 2 * new Set(cells).size > cells.length);
  const isOneName = new Set(dates.map(({ name }) => keyOf(name).replace(/\d+$/, ""))).size === 1;
  if (!isAlike || !(isOneName || isRunning)) return null;
  return (value) => {
    // "Date, Open, Settlement date, Close" is one table.
    const own = isOneName || !value.meaning?.isExact ? tables.findIndex((table) => table.includes(value)) : 0;
    return times[Math.max(own, 0)]!;
  };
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
  if (parts.length === 3 || parts.map(({ name }) => keyOf(name)).join() === "year,month") return parts;
  const suspect = columns.find(
    (column) =>
      !isCounter(column) &&
      column.cells.length > 0 &&
      (isTimeName(column) ||
        isUnnamedClock(column, columns) ||
        (numbersIn(column).length === 0 && mostly(column.cells, (cell) => /\d/.test(cell)))),
  );
  if (suspect === undefined) return [];
  const example = quote(suspect.cells[0]);
  const fault = holdsClock(suspect)
    ? `has times of day such as ${example} but no dates`
    : `begins ${example}, which is no date`;
  throw new InputError(`${labelOf(suspect)} ${fault}; name the column of dates with --time-column`);
}

/** A first column that only ever rises, by uneven steps, is a time of some kind. */
function isUnnamedClock({ index, name, numbers }: Column, columns: readonly Column[]): boolean {
  const rises = numbers.every((value, at) => at === 0 || value >= numbers[at - 1]!);
  return (
    index === 0 &&
    /^$|^(?:milli|micro|nano)?sec|^[mun]s$/i.test(name) &&
    columns.length > 1 &&
    numbers.length > 20 &&
    numbers.at(-1)! > 10_000 &&
    rises
  );
}

/** 34200 is both a spreadsheet's day in 1993 and 09:30 in seconds. Days fall on a calendar or on a grid. */
function couldBeSeconds(column: Column, isChosen: boolean): boolean {
  const values = numbersIn(column);
  if (/dat|day/i.test(column.name) || (isChosen && values[0]! >= SERIAL_2000)) return false;
  const steps = values.slice(1).map((value, at) => Math.abs(value - values[at]!));
  const step = Float64Array.from(steps).sort()[steps.length >> 1] ?? 1;
  if (values.every(Number.isInteger)) {
    const hasNoWeekends = steps.length > 10 && steps.every((each) => each === 1);
    const isCalendar =
      step <= 1 || step === 7 || (step >= 28 && step <= 32) || (step > 88 && step < 95) || step > 360;
    return !isChosen && steps.length > 10 && (!isCalendar || (hasNoWeekends && values[0]! < SERIAL_2000));
  }
  const isWholeSecond = (days: number): boolean => Math.abs(((days * DAY + 500) % 1000) - 500) < 50;
  const isOnGrid = mostly(steps, (each) => Math.abs(each - step) < 0.1 * step);
  return !(values.every(isWholeSecond) && (step <= 1 || step % 1 === 0)) && !(isOnGrid && step < 0.5);
}

function holdsMonths(column: Column): boolean {
  const sixDigits = column.cells.filter((cell) => /^\d{6}$/.test(cell));
  const isPlaced = isTimeName(column) || column.index === 0 || /month|yyyymm/i.test(column.name);
  return isPlaced && 2 * sixDigits.length > column.cells.length && sixDigits.every(isYearMonth);
}

function kindOf(column: Column): TimeKind | null {
  if (holdsMonths(column)) return "text";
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
  if (holdsMonths(column)) return (row) => cellOf(row, index).replace(/^(\d{4})(\d\d)$/, "$1-$2");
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
