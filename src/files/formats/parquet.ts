import { open } from "node:fs/promises";
import {
  type AsyncBuffer,
  type ColumnMetaData,
  type FileMetaData,
  type ParquetParsers,
  parquetMetadataAsync,
  parquetSchema,
  type SchemaTree,
} from "hyparquet";
import { parquetHeader, readPage } from "hyparquet/src/column.js";
import { convert, DEFAULT_PARSERS } from "hyparquet/src/convert.js";
import { compressors } from "hyparquet-compressors";
import { InputError } from "../../input-error.js";
import { DAY, MINUTE } from "../../market/duration.js";
import { csvLine, type TextSource, tableSource } from "../text/text-source.js";
import { parseZone } from "../time/zones.js";
import { failToRead, type StoredFile } from "./bytes.js";

const MAX_PAGE_BYTES = 256 * 1024 * 1024;
const MAX_PAGE_VALUES = 16 * 1024 * 1024;
/** More than a page's header with its statistics. */
const HEADER_BYTES = 16 * 1024;
const CELLS_AT_ONCE = 8000;

interface ParquetColumn {
  readonly name: string;
  readonly schemaPath: SchemaTree[];
  textOf(value: unknown): string;
}

/** Times stay as microseconds, because a `Date` holds only milliseconds. */
const PARSERS: ParquetParsers = {
  ...DEFAULT_PARSERS,
  timestampFromMilliseconds: (count) => Number(count) * 1000,
  timestampFromMicroseconds: (count) => Number(count),
  timestampFromNanoseconds: (count) => Number(count / 1000n),
  dateFromDays: (days) => days * DAY * 1000,
};

/** A Parquet file's plain columns as CSV text. Lists and other nested columns are left out. */
export async function openParquet(file: StoredFile): Promise<TextSource> {
  return tableSource(
    () => lines(file),
    (line) => `row ${line - 1}`,
  );
}

async function* lines({ content, size }: StoredFile): AsyncIterable<string> {
  const handle = typeof content === "string" ? await open(content).catch(failToRead) : null;
  const file: AsyncBuffer = {
    byteLength: size,
    async slice(start: number, end: number = size): Promise<ArrayBuffer> {
      const bytes = new Uint8Array(Math.min(end, size) - start);
      if (handle) await handle.read(bytes, 0, bytes.length, start);
      else (content as Buffer).copy(bytes, 0, start, start + bytes.length);
      return bytes.buffer;
    },
  };
  try {
    const metadata = await parquetMetadataAsync(file, { parsers: PARSERS });
    const columns = plainColumns(metadata);
    if (columns.length === 0) throw new Error("it has no plain columns");
    yield csvLine(columns.map(({ name }) => name));
    for (const group of metadata.row_groups) {
      const chunks = new Map(group.columns.map(({ meta_data }) => [meta_data?.path_in_schema[0], meta_data]));
      const readers = columns.map((column) => new PageReader(file, chunks.get(column.name)!, column));
      const rowsAtOnce = Math.ceil(CELLS_AT_ONCE / columns.length);
      for (let left = Number(group.num_rows); left > 0; left -= rowsAtOnce) {
        const cells: string[][] = [];
        for (const reader of readers) cells.push(await reader.take(Math.min(left, rowsAtOnce)));
        yield cells[0]!.map((_, row) => csvLine(cells.map((column) => column[row]!))).join("");
      }
    }
  } catch (error) {
    failToRead(error, "Parquet file");
  } finally {
    await handle?.close();
  }
}

/** Holds one page of a column. The library's own readers hold a row group, which may be the whole file. */
class PageReader {
  private readonly decoder: Parameters<typeof readPage>[2];
  private position: number;
  private dictionary: Parameters<typeof readPage>[3];
  private page: ArrayLike<unknown> = [];
  private taken: number = 0;

  constructor(
    private readonly file: AsyncBuffer,
    chunk: ColumnMetaData,
    private readonly column: ParquetColumn,
  ) {
    const { name, schemaPath } = column;
    const { element } = schemaPath[1]!;
    this.decoder = { ...chunk, pathInSchema: [name], element, schemaPath, compressors, parsers: PARSERS };
    this.position = Number(chunk.dictionary_page_offset || chunk.data_page_offset);
  }

  async take(count: number): Promise<string[]> {
    const cells: string[] = [];
    while (cells.length < count) {
      while (this.taken === this.page.length) await this.nextPage();
      const value = this.page[this.taken++];
      cells.push(value === null || value === undefined ? "" : this.column.textOf(value));
    }
    return cells;
  }

  private async nextPage(): Promise<void> {
    const start = await this.read(HEADER_BYTES);
    const header = parquetHeader(start);
    const { data_page_header, data_page_header_v2, dictionary_page_header } = header;
    const values = (data_page_header ?? data_page_header_v2 ?? dictionary_page_header)?.num_values ?? 0;
    if (header.uncompressed_page_size > MAX_PAGE_BYTES || values > MAX_PAGE_VALUES) {
      throw new InputError("a page unpacks to more than the limit of 256 MiB or 16 million values");
    }
    if (!(header.compressed_page_size >= 0)) throw new Error("a page has no size");
    this.position += start.offset;
    const body = await this.read(header.compressed_page_size);
    this.position += header.compressed_page_size;
    const { data = [] } = readPage(body, header, this.decoder, this.dictionary, 0);
    if (header.type === "DICTIONARY_PAGE") this.dictionary = convert(data, this.decoder);
    else [this.page, this.taken] = [data, 0];
  }

  private async read(length: number): Promise<{ view: DataView; offset: number }> {
    return { view: new DataView(await this.file.slice(this.position, this.position + length)), offset: 0 };
  }
}

function plainColumns(metadata: FileMetaData): ParquetColumn[] {
  const root = parquetSchema(metadata);
  const zones = pandasZones(metadata);
  return root.children
    .filter(({ children, element }) => children.length === 0 && element.repetition_type !== "REPEATED")
    .map((tree) => ({
      name: tree.element.name,
      schemaPath: [root, tree],
      textOf: writerFor(tree, zones.get(tree.element.name)),
    }));
}

/** Parquet keeps times in UTC, so only pandas' note tells that 05:00 was a day's local midnight. */
function pandasZones({ key_value_metadata }: FileMetaData): Map<string, string | undefined> {
  const note = key_value_metadata?.find(({ key }) => key === "pandas")?.value;
  const columns: { field_name: string; metadata?: { timezone?: string } }[] =
    JSON.parse(note ?? "{}").columns ?? [];
  return new Map(columns.map(({ field_name, metadata }) => [field_name, metadata?.timezone]));
}

function writerFor({ element }: SchemaTree, zoneName: string | undefined): (value: unknown) => string {
  const { type, converted_type: converted = "", logical_type: logical } = element;
  if (converted === "DATE") return (value) => localText(Number(value)).slice(0, 10);
  if (logical?.type === "TIME") {
    const microseconds = { MILLIS: 1000, MICROS: 1, NANOS: 0.001 }[logical.unit];
    return (value) => localText(Math.round(Number(value) * microseconds)).slice(11);
  }
  if (type !== "INT96" && logical?.type !== "TIMESTAMP" && !converted.startsWith("TIMESTAMP")) return String;
  if (logical?.type === "TIMESTAMP" && !logical.isAdjustedToUTC) return (value) => localText(Number(value));
  const zone = parseZone(zoneName ?? "UTC") ?? 0;
  return (value) => {
    const time = Math.floor(Number(value) / 1000);
    const offset = typeof zone === "number" ? zone : zone.toLocal(time) - time;
    if (offset === 0 || offset % MINUTE !== 0) return `${localText(Number(value))}Z`;
    const size = localText(1000 * Math.abs(offset)).slice(11, 16);
    return `${localText(Number(value) + 1000 * offset)}${offset < 0 ? "-" : "+"}${size}`;
  };
}

/** ISO 8601 without a zone. */
function localText(microseconds: number): string {
  const time = Math.floor(microseconds / 1000);
  const date = new Date(time);
  if (Number.isNaN(date.getTime())) return "";
  return `${date.toISOString().slice(0, -1)}${String(microseconds - 1000 * time).padStart(3, "0")}`;
}
