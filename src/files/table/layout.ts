import type { DateOrder, DecimalMark, FileOptions, ValueKind } from "../options.js";
import type { TextSource } from "../text/text-source.js";
import { readStamp } from "../time/stamps.js";
import { chooseTimeColumns, type TimeColumns } from "../time/time-columns.js";
import { zoneInHeader } from "../time/zones.js";
import { type Column, describeColumns, findColumn, labelOf, listColumns } from "./columns.js";
import { findDateOrder, findDecimalMark } from "./conventions.js";
import { findTable, type Table } from "./header.js";
import { findRangeColumns } from "./range-columns.js";
import { type Row, readRows } from "./rows.js";
import { chooseSymbolColumn, findHiddenSymbols } from "./symbol-column.js";
import { chooseValueColumns, type ValueColumn } from "./value-columns.js";
import { detectValueKind } from "./value-kind.js";

/** All that is needed to turn a table's rows into ticks. */
export interface Layout {
  readonly time: TimeColumns;
  /** Null if no date so far has left the order open. */
  readonly dateOrder: DateOrder | null;
  readonly zone: string | undefined;
  readonly symbol: Column | undefined;
  readonly values: readonly ValueColumn[];
  readonly valueKind: ValueKind;
  readonly decimal: DecimalMark;
  readonly covariates: readonly { readonly name: string; readonly column: Column }[];
  /** A row with more cells than this has a separator where it should not. */
  readonly width: number;
  readonly remarks: readonly string[];
  /** The rows below the header. */
  rows(): AsyncIterable<Row[]>;
}

const KIND_NAMES: Readonly<Record<ValueKind, string>> = {
  prices: "price",
  "log-returns": "log returns",
  "simple-returns": "simple returns",
  "log-percent": "log returns in percent",
  "simple-percent": "simple returns in percent",
};

export async function findLayout(source: TextSource, options: FileOptions, panel: boolean): Promise<Layout> {
  const table = findTable(source.head, options.separator);
  const firstLine = table.sample[0]!.line;
  const rows = async function* (): AsyncIterable<Row[]> {
    for await (const batch of readRows(source.chunks(), table.separator)) {
      const kept = (batch[0]?.line ?? 0) >= firstLine ? batch : batch.filter(({ line }) => line >= firstLine);
      if (kept.length > 0) yield kept;
    }
  };

  const { time, symbol, values, covariates } = chooseColumns(table, options, panel);
  const valueKind = options.values ?? detectValueKind(values.map(({ column }) => column));

  const isOpen = time.kind === "text" && options.dateOrder === undefined;
  const order = isOpen
    ? await findDateOrder(rows(), time)
    : { value: options.dateOrder ?? null, remark: null };
  const numeric = [...values, ...covariates].map(({ column }) => column.index);
  const decimal = options.decimal
    ? { value: options.decimal, remark: null }
    : await findDecimalMark(rows(), numeric, table.separator);
  const zone = options.fileZone ?? zoneInHeader(time.columns.map(({ name }) => name).join(" "));

  const remarks = [
    describeTime(time, zone, table.sample[0]!),
    order.remark,
    describeValues(values, valueKind, options.values === undefined),
    decimal.remark,
    symbol && `asset from ${labelOf(symbol)}`,
    covariates.length > 0 && `covariates from ${listColumns(covariates.map(({ column }) => column))}`,
  ].filter((remark) => typeof remark === "string");
  const width = table.width;
  return {
    time,
    dateOrder: order.value,
    zone,
    symbol,
    values,
    valueKind,
    decimal: decimal.value,
    covariates,
    width,
    remarks,
    rows,
  };
}

function chooseColumns(
  table: Table,
  options: FileOptions,
  panel: boolean,
): Pick<Layout, "time" | "symbol" | "values" | "covariates"> {
  const all = describeColumns(table);
  const time = chooseTimeColumns(all, options.timeColumn);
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
  const values = chooseValueColumns({ table, free, all, hasSymbols: named !== undefined, panel, options });
  const symbol =
    named ?? (values.length === 1 ? findHiddenSymbols(free, values[0]!.column, table) : undefined);
  const withRange = (value: ValueColumn): ValueColumn => {
    if (value.ask || (values.length > 1 && table.tickers === null)) return value;
    const ticker = table.tickers?.[value.column.index];
    const own = values.length > 1 ? free.filter(({ index }) => table.tickers?.[index] === ticker) : free;
    return { ...value, range: findRangeColumns(value.column, own) };
  };
  return { time, symbol, values: values.map(withRange), covariates };
}

function describeTime(time: TimeColumns, zone: string | undefined, first: Row): string {
  if (time.kind === "none") return "no times, so the rows count as days from 2000-01-01";
  const from = `time from ${time.columns.map(labelOf).join(" and ")}`;
  const stamp = readStamp(time.textOf(first));
  const isLocal = time.kind === "serial" || (time.kind === "text" && !time.datesOnly && !stamp?.zone);
  return isLocal ? `${from}, read as ${zone ?? "UTC (see --file-zone)"}` : from;
}

function describeValues(values: readonly ValueColumn[], kind: ValueKind, detected: boolean): string {
  const [{ column, ask }] = values as [ValueColumn];
  if (ask) return `price from the middle of ${labelOf(column)} and ${labelOf(ask)}`;
  const from = values.length > 1 ? `${values.length} columns, one an asset` : labelOf(column);
  return `${KIND_NAMES[kind]} from ${from}${detected && kind !== "prices" ? " (see --values)" : ""}`;
}
