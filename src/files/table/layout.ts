import { DAY } from "../../market/duration.js";
import {
  type DateOrder,
  type DecimalMark,
  type FileOptions,
  isReturnKind,
  type ValueKind,
} from "../options.js";
import type { TextSource } from "../text/text-source.js";
import { readStamp } from "../time/stamps.js";
import { chooseTimeColumns, ownTimeColumns, type TimeColumns } from "../time/time-columns.js";
import { timeReaders } from "../time/time-reader.js";
import { zoneInHeader } from "../time/zones.js";
import { Behaviour } from "./behaviour.js";
import { keyOf } from "./column-names.js";
import { type Column, describeColumns, findColumn, labelOf, listColumns } from "./columns.js";
import { findDateOrder, findDecimalMark } from "./conventions.js";
import { findEventColumn, refuseOrderBook } from "./event-column.js";
import { findTable, type Table } from "./header.js";
import { cellOf, type Row, readRows } from "./rows.js";
import { chooseSymbolColumn, findHiddenSymbols, refuseMixedRows } from "./symbol-column.js";
import { chooseValueColumns, type ValueColumn } from "./value-columns.js";
import { detectValueKind } from "./value-kind.js";

/** A value's column with the times that go with it. */
export interface TimedValue extends ValueColumn {
  readonly time: TimeColumns;
}

/** All that is needed to turn a table's rows into ticks. */
export interface Layout {
  readonly table: Table;
  /** Null if no date so far has left the order open. */
  readonly dateOrder: DateOrder | null;
  readonly zone: string | undefined;
  readonly symbol: Column | undefined;
  /** With it, only the rows that it calls trades are read. */
  readonly event: Column | undefined;
  readonly values: readonly TimedValue[];
  readonly valueKind: ValueKind;
  /** CRSP marks a closing quote's midpoint with a minus sign. */
  readonly ignoresSign: boolean;
  readonly decimal: DecimalMark;
  readonly covariates: readonly { readonly name: string; readonly column: Column }[];
  readonly remarks: readonly string[];
  /** The rows below the header. */
  rows(): AsyncIterable<Row[]>;
}

const KIND_NAMES: Readonly<Record<ValueKind, string>> = {
  prices: "price",
  levels: "levels",
  "log-returns": "log returns",
  "simple-returns": "simple returns",
  "log-percent": "log returns in percent",
  "simple-percent": "simple returns in percent",
};

/** `nameOf` gives the asset of a file that names none. */
export async function findLayout(
  source: TextSource,
  options: FileOptions,
  nameOf: (value: ValueColumn) => string,
): Promise<Layout> {
  const table = findTable(source, options.separator);
  const firstLine = table.sample[0]!.line;
  const rows = async function* (): AsyncIterable<Row[]> {
    for await (const batch of readRows(source.chunks(), table.separator)) {
      const kept = (batch[0]?.line ?? 0) >= firstLine ? batch : batch.filter(({ line }) => line >= firstLine);
      if (kept.length > 0) yield kept;
    }
  };

  const all = describeColumns(table);
  const time = chooseTimeColumns(all, options.timeColumn);
  const order =
    time.kind === "text" && options.dateOrder === undefined
      ? await findDateOrder(rows(), time, source.placeOf)
      : { value: options.dateOrder ?? null, remark: null };
  const zone = options.fileZone ?? zoneInHeader(time.columns.map(({ name }) => name).join(" "));
  const timeOf = timeReaders({ time, zone, dateOrder: order.value, contradicted(): void {} })();
  const chosen = chooseColumns(table, all, time, table.sample.map(timeOf), options);
  const { symbol, event, values, covariates, behaviour, step, unused } = chosen;

  const columns = values.map(({ column }) => column);
  const assets = symbol?.cells ?? values.map((value) => (values.length > 1 ? value.asset! : nameOf(value)));
  const valueKind =
    options.values ??
    (options.isLevel && assets.some(options.isLevel)
      ? "prices"
      : detectValueKind(columns, behaviour, step, all));
  const ignoresSign = valueKind === "prices" && /^(?:dly|mth)?prc$/.test(keyOf(columns[0]!.name));
  const numeric = [...columns, ...covariates.map(({ column }) => column)].map(({ index }) => index);
  const decimal = options.decimal
    ? { value: options.decimal, remark: null }
    : await findDecimalMark(rows(), numeric, table.separator);

  const remarks = [
    describeTime(values, zone, table.sample[0]!),
    order.remark,
    describeValues(values, valueKind, options.values === undefined),
    ignoresSign && "a minus sign marks a quote, as in CRSP",
    decimal.remark,
    symbol && `asset from ${labelOf(symbol)}`,
    event && `only the trades in ${labelOf(event)}`,
    covariates.length > 0 && `covariates from ${listColumns(covariates.map(({ column }) => column))}`,
    unused.length > 0 && `not read: ${listColumns(unused)} (see --price-column)`,
  ].filter((remark) => typeof remark === "string");
  return {
    table,
    dateOrder: order.value,
    zone,
    symbol,
    event,
    values,
    valueKind,
    ignoresSign,
    decimal: decimal.value,
    covariates,
    remarks,
    rows,
  };
}

interface ChosenColumns extends Pick<Layout, "symbol" | "event" | "values" | "covariates"> {
  readonly unused: readonly Column[];
  readonly behaviour: Behaviour;
  /** The usual time between an asset's rows. */
  readonly step: number;
}

function chooseColumns(
  table: Table,
  all: readonly Column[],
  time: TimeColumns,
  times: readonly number[],
  options: FileOptions,
): ChosenColumns {
  const covariates = (options.covariates ?? []).map((name) => ({
    name,
    column: findColumn(name, all, "the model's covariate"),
  }));
  const taken = new Set([...time.reserved, ...covariates.map(({ column }) => column)]);
  const untaken = all.filter((column) => !taken.has(column));
  const named =
    options.assetColumn === undefined
      ? chooseSymbolColumn(untaken, table)
      : findColumn(options.assetColumn, all, "--asset-column");
  const free = untaken.filter((column) => column !== named);
  const ownTime = ownTimeColumns(all);
  const runs = runsOf(table, named, times, ownTime === null);
  const behaviour = new Behaviour(runs);
  const hasSymbols = named !== undefined;
  const { values, unused } = chooseValueColumns({ table, free, all, hasSymbols, behaviour, options });

  const [{ column, ask }] = values as [ValueColumn];
  const isTraded =
    values.length === 1 && !ask && column.meaning?.role === "price" && !/mid/i.test(column.name);
  const event = isTraded ? findEventColumn(free) : undefined;
  if (isTraded && !event && options.values === undefined) refuseOrderBook(free);
  const isOnePrice =
    values.length === 1 && !isReturnKind(options.values) && behaviour.motionOf(column) !== "return";
  const others = free.filter((each) => each !== column && each !== event);
  const symbol = named ?? (isOnePrice ? findHiddenSymbols(others, column, table) : undefined);
  if (isOnePrice && !event && symbol === named && options.values === undefined) {
    const expiries = time.reserved.filter((each) => !time.columns.includes(each));
    refuseMixedRows([...others, ...expiries], column, table, runs);
  }
  const timeOf =
    ownTime && (options.timeColumn === undefined || values.length > 1) ? ownTime : (): TimeColumns => time;
  const steps = runs
    .flatMap((run) => run.slice(1).map((row, at) => times[row]! - times[run[at]!]!))
    .filter((step) => step > 0);
  return {
    symbol,
    event,
    values: values.map((value) => ({ ...value, time: timeOf(value.column) })),
    covariates,
    unused,
    behaviour,
    step: Float64Array.from(steps).sort()[steps.length >> 1] ?? DAY,
  };
}

/** Each asset's rows of the sample, oldest first. */
function runsOf(
  { sample }: Table,
  symbol: Column | undefined,
  times: readonly number[],
  sharesTimes: boolean,
): number[][] {
  const runs = new Map<string, number[]>();
  for (const [at, row] of sample.entries()) {
    if (sharesTimes && Number.isNaN(times[at])) continue;
    const name = symbol ? cellOf(row, symbol.index) : "";
    runs.set(name, [...(runs.get(name) ?? []), at]);
  }
  return [...runs.values()].map((run) => {
    // Sorting rows that share their times would shuffle the tables or assets that they come from.
    if (new Set(run.map((at) => times[at])).size === run.length)
      return run.sort((a, b) => times[a]! - times[b]! || 0);
    const falls = run.filter((at, place) => times[at]! < times[run[place - 1]!]!).length;
    const rises = run.filter((at, place) => times[at]! > times[run[place - 1]!]!).length;
    return falls > rises ? run.reverse() : run;
  });
}

function describeTime(values: readonly TimedValue[], zone: string | undefined, first: Row): string {
  const { time } = values[0]!;
  if (time.kind === "none") return "no times, so the rows count as days from 2000-01-01";
  const isShared = values.every((value) => value.time === time);
  const from = `time from ${isShared ? time.columns.map(labelOf).join(" and ") : "each asset's own dates"}`;
  const stamp = readStamp(time.textOf(first));
  const isLocal = time.kind === "serial" || (time.kind === "text" && !time.datesOnly && !stamp?.zone);
  return isLocal ? `${from}, read as ${zone ?? "UTC (see --file-zone)"}` : from;
}

function describeValues(values: readonly ValueColumn[], kind: ValueKind, detected: boolean): string {
  const [{ column, ask }] = values as [ValueColumn];
  if (ask && values.length === 1) return `price from the middle of ${labelOf(column)} and ${labelOf(ask)}`;
  const from =
    values.length > 1
      ? `${values.length} ${ask ? "pairs of bid and ask" : "columns"}, one an asset`
      : labelOf(column);
  return `${KIND_NAMES[kind]} from ${from}${detected && kind !== "prices" ? " (see --values)" : ""}`;
}
