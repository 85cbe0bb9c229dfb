import { InputError } from "../../input-error.js";
import type { Tick } from "../../market/tick.js";
import { isPrice, nameFault, quote, withRange } from "../../market/tick-checks.js";
import type { FileOptions } from "../options.js";
import { defaultAsset, type Readings, type Skipped } from "../readings.js";
import type { TextSource } from "../text/text-source.js";
import { type TimeReader, timeReaders } from "../time/time-reader.js";
import type { Column } from "./columns.js";
import { ORDER_NAMES } from "./conventions.js";
import { findLayout, type Layout } from "./layout.js";
import { isMissing, isSentinel, parseNumber, unwrap } from "./numbers.js";
import type { RangeColumns } from "./range-columns.js";
import { cellOf, type Row, widthOf } from "./rows.js";
import type { ValueColumn } from "./value-columns.js";

const LARGEST_LOG_RETURN = 50;

export async function openTable(
  path: string,
  source: TextSource,
  options: FileOptions,
  panel: boolean,
): Promise<Readings> {
  const layout = await findLayout(source, options, panel);
  const { values, symbol } = layout;
  const namesAssets = symbol !== undefined || values.length > 1;
  const soleAsset = namesAssets ? "" : defaultAsset(path, options.asset ?? values[0]!.asset ?? undefined);
  if (values.length > 1) checkHeaders(values.map(({ asset }) => asset!));
  return {
    remarks: layout.remarks,
    holdsReturns: layout.valueKind !== "prices",
    datesOnly: layout.time.datesOnly,
    namesAssets,
    unit: values.length > 1 ? "cell" : "row",
    async *read(skipped: Skipped): AsyncIterable<Tick[]> {
      const reader = new RowReader(layout, soleAsset, options.dateOrder !== undefined, skipped);
      for await (const rows of layout.rows()) {
        const ticks: Tick[] = [];
        for (const row of rows) reader.read(row, ticks);
        yield ticks;
      }
    },
  };
}

function checkHeaders(assets: readonly string[]): void {
  for (const asset of assets) {
    const fault = nameFault(asset);
    if (fault !== null) throw new InputError(`the header ${quote(asset)} ${fault}`);
  }
}

interface AssetRows {
  readonly name: string;
  readonly timeOf: TimeReader;
}

/** One pass over a table's rows. */
class RowReader {
  private readonly assets: Map<string, AssetRows> = new Map();
  private readonly newTimeReader: () => TimeReader;

  constructor(
    private readonly layout: Layout,
    private readonly soleAsset: string,
    orderGiven: boolean,
    private readonly skipped: Skipped,
  ) {
    const { time, zone, dateOrder } = layout;
    const contradicted = (row: Row): void => {
      if (orderGiven) return;
      const earlier =
        dateOrder === null ? "the dates above it" : `others, which are ${ORDER_NAMES[dateOrder]}`;
      throw new InputError(
        `line ${row.line}: the date ${quote(time.textOf(row))} is not written like ${earlier}; mend it, or pass --date-order`,
      );
    };
    this.newTimeReader = timeReaders({ time, zone, dateOrder, contradicted });
  }

  read(row: Row, into: Tick[]): void {
    const { layout } = this;
    if (row.cells.length > layout.width && widthOf(row) > layout.width) {
      const remedy = "a number with a comma needs quotes, or another separator (see --separator)";
      this.skip(row, `with more than ${layout.width} cells`, row.cells.join(","), remedy);
      return;
    }
    const asset = this.assetOf(row);
    if (asset === null) return;
    const time = asset.timeOf(row);
    if (Number.isNaN(time)) {
      const text = layout.time.textOf(row);
      this.skip(row, "without a readable time", text, "see --time-column and --date-order");
      return;
    }
    const covariates = layout.covariates.length > 0 ? this.covariatesOf(row) : undefined;
    for (const value of layout.values) {
      const price = layout.valueKind === "prices" ? this.priceOf(row, value) : this.returnOf(row, value);
      if (Number.isNaN(price)) continue;
      const name = layout.values.length > 1 ? value.asset! : asset.name;
      const tick = covariates ? { asset: name, time, price, covariates } : { asset: name, time, price };
      into.push(value.range && layout.valueKind === "prices" ? this.candleOf(tick, row, value.range) : tick);
    }
  }

  /** The high and low of an adjusted price are adjusted with it. */
  private candleOf(tick: Tick, row: Row, range: RangeColumns): Tick {
    const read = ({ index }: Column): number => parseNumber(cellOf(row, index), this.layout.decimal);
    const [high, low, close] = [read(range.high), read(range.low), read(range.close)];
    if (close === tick.price) return withRange(tick, high, low);
    return withRange(tick, tick.price * (high / close), tick.price * (low / close));
  }

  private assetOf(row: Row): AssetRows | null {
    const { symbol } = this.layout;
    const cell = symbol ? cellOf(row, symbol.index) : this.soleAsset;
    let asset = this.assets.get(cell);
    if (asset) return asset;
    // Bytes that a code page leaves unassigned come out as C1 controls.
    if (symbol && /[\u0080-\u009f\ufffd]/.test(cell)) {
      throw new InputError(
        `line ${row.line}: the symbol ${quote(cell)} is in another encoding; name it with --encoding`,
      );
    }
    if (symbol && nameFault(unwrap(cell)) !== null) {
      this.skip(row, "without a usable symbol", cell, "see --asset-column");
      return null;
    }
    // A copy, because a slice would keep its whole chunk of the file in memory.
    const key = Buffer.from(cell).toString();
    asset = { name: symbol ? unwrap(key) : key, timeOf: this.newTimeReader() };
    this.assets.set(key, asset);
    return asset;
  }

  private priceOf(row: Row, { column, ask }: ValueColumn): number {
    const price = this.positive(row, column.index);
    return ask && !Number.isNaN(price) ? (price + this.positive(row, ask.index)) / 2 : price;
  }

  private positive(row: Row, column: number): number {
    const cell = cellOf(row, column);
    const price = parseNumber(cell, this.layout.decimal);
    if (isPrice(price)) return price;
    if (price === 0) return this.skip(row, "with a price of zero", cell, null);
    if (price < 0 && !isSentinel(price)) {
      return this.skip(row, "with a negative price", cell, "for a column of returns, pass --values");
    }
    return this.skipValue(row, cell, price);
  }

  private returnOf(row: Row, { column }: ValueColumn): number {
    const { valueKind, decimal } = this.layout;
    const cell = cellOf(row, column.index);
    const written = parseNumber(cell, decimal);
    const fraction = valueKind.endsWith("percent") || cell.endsWith("%") ? written / 100 : written;
    const logReturn = valueKind.startsWith("simple") ? Math.log1p(fraction) : fraction;
    return Math.abs(logReturn) < LARGEST_LOG_RETURN && !isSentinel(written)
      ? logReturn
      : this.skipValue(row, cell, written);
  }

  private covariatesOf(row: Row): Record<string, number> {
    const entries = this.layout.covariates.flatMap(({ name, column }) => {
      const cell = cellOf(row, column.index);
      const value = parseNumber(cell, this.layout.decimal);
      if (!Number.isNaN(value)) return [[name, value] as const];
      if (isMissing(cell)) return [];
      throw new InputError(`line ${row.line}: covariate ${quote(name)} is not a number: ${quote(cell)}`);
    });
    return Object.fromEntries(entries);
  }

  private skipValue(row: Row, cell: string, value: number): number {
    if (isMissing(cell) || isSentinel(value)) return this.skip(row, "with a missing value", cell, null);
    return this.skip(row, "with an unreadable value", cell, "see --price-column, --decimal and --values");
  }

  private skip(row: Row, reason: string, example: string, remedy: string | null): number {
    if (widthOf(row) > 0) this.skipped.add(reason, `line ${row.line}`, quote(example), remedy);
    return Number.NaN;
  }
}
