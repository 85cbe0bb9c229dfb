import { InputError } from "../../input-error.js";
import type { Tick } from "../../market/tick.js";
import { isLevel, isPrice, nameFault, quote, withRange } from "../../market/tick-checks.js";
import { type FileOptions, isReturnKind } from "../options.js";
import { defaultAsset, LEVELS_REMEDY, type Readings, type Skipped, type Watcher } from "../readings.js";
import type { TextSource } from "../text/text-source.js";
import type { TimeColumns } from "../time/time-columns.js";
import { type TimeReader, timeReaders } from "../time/time-reader.js";
import type { Column } from "./columns.js";
import { ORDER_NAMES } from "./conventions.js";
import { isTrade } from "./event-column.js";
import { findLayout, type Layout, type TimedValue } from "./layout.js";
import { isMissing, isSentinel, parseNumber, unwrap } from "./numbers.js";
import type { RangeColumns } from "./range-columns.js";
import { cellOf, type Row, widthOf } from "./rows.js";
import { Sections } from "./sections.js";
import type { ValueColumn } from "./value-columns.js";

const LARGEST_LOG_RETURN = 50;
/** Bytes that a code page leaves unassigned come out as C1 controls. */
const UNDECODED = /[\u0080-\u009f\ufffd]/;
/** Western words have an accent here and there. A run of them is another alphabet, misread. */
const MISDECODED = /\P{ASCII}{4}/u;

export async function openTable(path: string, source: TextSource, options: FileOptions): Promise<Readings> {
  const nameOf = ({ asset }: ValueColumn): string => defaultAsset(path, options.asset ?? asset ?? undefined);
  const layout = await findLayout(source, options, nameOf);
  const { values, symbol } = layout;
  const [first] = values as [TimedValue];
  const namesAssets = symbol !== undefined || values.length > 1;
  const soleAsset = namesAssets ? "" : nameOf(first);
  if (values.length > 1) for (const { asset } of values) checkHeader(asset!, source);
  return {
    remarks: layout.remarks,
    holdsReturns: isReturnKind(layout.valueKind),
    datesOnly: first.time.datesOnly,
    holdsBars: /close/i.test(first.column.name) || (first.range !== undefined && !first.column.meaning),
    namesPrices: values.length === 1 && first.column.meaning?.role === "price",
    namesAssets,
    unit: values.length > 1 ? "cell" : "row",
    placeOf: source.placeOf,
    async *read(skipped: Skipped, watcher?: Watcher): AsyncIterable<Tick[]> {
      const reader = new RowReader(layout, soleAsset, source, options, skipped, watcher);
      for await (const rows of layout.rows()) {
        const ticks: Tick[] = [];
        for (const row of rows) reader.read(row, ticks);
        yield ticks;
      }
      reader.finish();
    },
  };
}

function checkHeader(asset: string, source: TextSource): void {
  const fault = isMisdecoded(asset, source)
    ? "is in another encoding; name it with --encoding"
    : nameFault(asset);
  if (fault !== null) throw new InputError(`the header ${quote(asset)} ${fault}`);
}

function isMisdecoded(name: string, { isEncodingAssumed }: TextSource): boolean {
  return UNDECODED.test(name) || (isEncodingAssumed === true && MISDECODED.test(name));
}

/** One asset's values, as far as they have been read. */
interface Track {
  readonly asset: string;
  readonly value: TimedValue;
  readonly holdsLevels: boolean;
  /** The latest of each, since a quote may give only the side that changed. */
  last: number;
  lastAsk: number;
}

/** The tracks that share a column of times. */
interface TrackGroup {
  readonly time: TimeColumns;
  readonly timeOf: TimeReader;
  readonly tracks: readonly Track[];
}

/** One pass over a table's rows. */
class RowReader {
  private readonly groupsBySymbol: Map<string, readonly TrackGroup[]> = new Map();
  private readonly newTimeReaders: ReadonlyMap<TimeColumns, () => TimeReader>;
  private readonly sections: Sections;
  private readonly holdsReturns: boolean;

  constructor(
    private readonly layout: Layout,
    private readonly soleAsset: string,
    private readonly source: TextSource,
    private readonly options: FileOptions,
    private readonly skipped: Skipped,
    private readonly watcher: Watcher | undefined,
  ) {
    const times = [...new Set(layout.values.map(({ time }) => time))];
    this.newTimeReaders = new Map(times.map((time) => [time, this.timeReadersFor(time)]));
    this.sections = new Sections(layout.table.names, options.table, source.placeOf);
    this.holdsReturns = isReturnKind(layout.valueKind);
  }

  read(row: Row, into: Tick[]): void {
    const { table, event } = this.layout;
    if (row.cells.length > table.width && widthOf(row) > table.width) {
      const remedy = "a number with a comma needs quotes, or another separator (see --separator)";
      if (!this.sections.passOver(row))
        this.skip(row, `with more than ${table.width} cells`, row.cells.join(","), remedy);
      else this.skip(row, "outside the table", row.cells.join(","), null);
    } else if (event && !isTrade(cellOf(row, event.index))) {
      this.skip(row, "not marked as a trade", cellOf(row, event.index), null);
    } else {
      for (const group of this.groupsOf(row)) this.readGroup(row, group, into);
    }
  }

  finish(): void {
    this.sections.finish();
  }

  private readGroup(row: Row, { time: columns, timeOf, tracks }: TrackGroup, into: Tick[]): void {
    const time = timeOf(row);
    if (Number.isNaN(time)) {
      const text = columns.textOf(row);
      // Of tables side by side, the shorter ends in empty cells.
      if (text.trim() === "" && tracks.every(({ value }) => cellOf(row, value.column.index) === "")) return;
      if (this.sections.passOver(row)) this.skip(row, "outside the table", row.cells.join(","), null);
      else this.skip(row, "without a readable time", text, "see --time-column and --date-order");
      return;
    }
    if (!this.sections.admits(time)) {
      this.skip(row, "outside the table", row.cells.join(","), null);
      return;
    }
    const covariates = this.layout.covariates.length > 0 ? this.covariatesOf(row) : undefined;
    for (const track of tracks) {
      const { asset, value } = track;
      const price = this.holdsReturns ? this.returnOf(row, value) : this.priceOf(row, track);
      if (Number.isNaN(price)) continue;
      const tick = covariates ? { asset, time, price, covariates } : { asset, time, price };
      this.watcher?.add(tick, row.line);
      into.push(value.range && !this.holdsReturns ? this.candleOf(tick, row, value.range, track) : tick);
    }
  }

  /** The high and low of an adjusted price are adjusted with it. */
  private candleOf(tick: Tick, row: Row, range: RangeColumns, { holdsLevels }: Track): Tick {
    const read = ({ index }: Column): number => parseNumber(cellOf(row, index), this.layout.decimal);
    const [high, low, close] = [read(range.high), read(range.low), read(range.close)];
    if (close === tick.price) return withRange(tick, high, low, holdsLevels ? isLevel : isPrice);
    return withRange(tick, tick.price * (high / close), tick.price * (low / close));
  }

  private timeReadersFor(time: TimeColumns): () => TimeReader {
    const { zone, dateOrder } = this.layout;
    const contradicted = (row: Row): void => {
      if (this.options.dateOrder !== undefined) return;
      const earlier =
        dateOrder === null ? "the dates above it" : `others, which are ${ORDER_NAMES[dateOrder]}`;
      this.refuse(
        row,
        `the date ${quote(time.textOf(row))} is not written like ${earlier}; mend it, or pass --date-order`,
      );
    };
    return timeReaders({ time, zone, dateOrder, contradicted });
  }

  private groupsOf(row: Row): readonly TrackGroup[] {
    const { symbol, values, valueKind } = this.layout;
    const cell = symbol ? cellOf(row, symbol.index) : this.soleAsset;
    const known = this.groupsBySymbol.get(cell);
    if (known) return known;
    if (symbol && isMisdecoded(cell, this.source)) {
      this.refuse(row, `the symbol ${quote(cell)} is in another encoding; name it with --encoding`);
    }
    if (symbol && nameFault(unwrap(cell)) !== null) {
      this.skip(row, "without a usable symbol", cell, "see --asset-column");
      return [];
    }
    // A copy, because a slice would keep its whole chunk of the file in memory.
    const key = Buffer.from(cell).toString();
    const trackOf = (value: TimedValue): Track => {
      const asset = values.length > 1 ? value.asset! : symbol ? unwrap(key) : key;
      const holdsLevels = valueKind === "levels" || this.options.isLevel?.(asset) === true;
      return { asset, value, holdsLevels, last: Number.NaN, lastAsk: Number.NaN };
    };
    const groups = Array.from(this.newTimeReaders, ([time, newReader]) => ({
      time,
      timeOf: newReader(),
      tracks: values.filter((value) => value.time === time).map(trackOf),
    }));
    this.groupsBySymbol.set(key, groups);
    return groups;
  }

  private priceOf(row: Row, track: Track): number {
    const { column, ask } = track.value;
    const cell = cellOf(row, column.index);
    const askCell = ask ? cellOf(row, ask.index) : "";
    const keepsBid = cell === "" && askCell !== "" && !Number.isNaN(track.last);
    const price = keepsBid ? track.last : this.valueOf(row, cell, track);
    if (!Number.isNaN(price)) track.last = price;
    if (!ask || (Number.isNaN(price) && askCell === "")) return price;
    if (Number.isNaN(price)) {
      track.lastAsk = parseNumber(askCell, this.layout.decimal) || track.lastAsk;
      return price;
    }
    const keepsAsk = askCell === "" && !Number.isNaN(track.lastAsk);
    const offer = keepsAsk ? track.lastAsk : this.valueOf(row, askCell, track);
    if (!Number.isNaN(offer)) track.lastAsk = offer;
    return (price + offer) / 2;
  }

  private valueOf(row: Row, cell: string, { asset, holdsLevels, last }: Track): number {
    const value = parseNumber(cell, this.layout.decimal);
    if (isPrice(value)) return value;
    if (holdsLevels) {
      // A spread in basis points can pass through -99.
      const isMark = isSentinel(value) && !(Math.abs(last / value - 1) < 0.5);
      return isLevel(value) && !isMark ? value + 0 : this.skipValue(row, cell, value);
    }
    if (value === 0) return this.skip(row, "with a price of zero", cell, null);
    if (!(value < 0) || isSentinel(value)) return this.skipValue(row, cell, value);
    if (this.layout.ignoresSign && isPrice(-value)) return -value;
    this.watcher?.addNegative(asset, value, row.line);
    const isWanted = this.soleAsset !== "" || (this.options.asset ?? asset) === asset;
    return this.skip(row, "with a negative price", cell, isWanted ? LEVELS_REMEDY : null);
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
      return isMissing(cell)
        ? []
        : this.refuse(row, `covariate ${quote(name)} is not a number: ${quote(cell)}`);
    });
    return Object.fromEntries(entries);
  }

  private skipValue(row: Row, cell: string, value: number): number {
    if (isMissing(cell) || isSentinel(value)) return this.skip(row, "with a missing value", cell, null);
    return this.skip(row, "with an unreadable value", cell, "see --price-column, --decimal and --values");
  }

  private skip(row: Row, reason: string, example: string, remedy: string | null): number {
    if (widthOf(row) > 0) this.skipped.add(reason, this.source.placeOf(row.line), quote(example), remedy);
    return Number.NaN;
  }

  private refuse(row: Row, message: string): never {
    throw new InputError(`${this.source.placeOf(row.line)}: ${message}`);
  }
}
