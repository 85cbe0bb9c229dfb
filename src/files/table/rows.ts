import { CsvError, parse } from "csv-parse/sync";

/** A quote that stays open for longer than this is a stray one. */
const MAX_QUOTED_LENGTH = 256 * 1024;

export interface Row {
  /** Counted from 1, as an editor does. */
  readonly line: number;
  readonly cells: readonly string[];
}

export function cellOf(row: Row, column: number): string {
  return row.cells[column]?.trim() ?? "";
}

/** The number of cells up to the last that is filled. */
export function widthOf(row: Row): number {
  let width = row.cells.length;
  while (width > 0 && cellOf(row, width - 1) === "") width--;
  return width;
}

export async function* readRows(chunks: AsyncIterable<string>, separator: string): AsyncIterable<Row[]> {
  let line = 1;
  let text = "";
  for await (const chunk of chunks) {
    text += chunk;
    const rows =
      text.length > MAX_QUOTED_LENGTH ? splitRows(text, separator, line) : tryToSplit(text, separator, line);
    if (rows === null) continue;
    const last = rows.at(-1);
    if (last) line = lineAfter(last);
    text = "";
    yield rows;
  }
  if (text !== "") yield splitRows(text, separator, line);
}

/** A line with a stray quote becomes one cell, so that it neither swallows others nor is misread. */
export function splitRows(text: string, separator: string, firstLine: number = 1): Row[] {
  const alone = (line: string, index: number): Row =>
    tryToSplit(`${line}\n`, separator, firstLine + index)?.[0] ?? { line: firstLine + index, cells: [line] };
  return tryToSplit(text, separator, firstLine) ?? text.slice(0, -1).split("\n").map(alone);
}

/** Null if a quote is still open at the end. */
function tryToSplit(lines: string, separator: string, firstLine: number): Row[] | null {
  const text = separator === " " ? lines.replace(/[ \t]+/g, " ").replace(/^ /gm, "") : lines;
  if (!text.includes('"')) return splitPlain(text, separator, firstLine);
  try {
    const options = { delimiter: separator, ltrim: true, relaxQuotes: true, relaxColumnCount: true };
    const rows: Row[] = [];
    for (const cells of parse(text, options)) {
      rows.push({ line: rows.length === 0 ? firstLine : lineAfter(rows.at(-1)!), cells });
    }
    return rows;
  } catch (error) {
    if (error instanceof CsvError) return null;
    throw error;
  }
}

/** Text without quotes needs no CSV parser, and this is several times as fast. */
function splitPlain(text: string, separator: string, firstLine: number): Row[] {
  const rows: Row[] = [];
  let next = text.indexOf(separator);
  for (let at = 0; at < text.length; ) {
    const end = text.indexOf("\n", at);
    const cells: string[] = [];
    for (; next >= 0 && next < end; next = text.indexOf(separator, at)) {
      cells.push(text.slice(at, next));
      at = next + separator.length;
    }
    cells.push(text.slice(at, end));
    rows.push({ line: firstLine + rows.length, cells });
    at = end + 1;
  }
  return rows;
}

function lineAfter(row: Row): number {
  let line = row.line + 1;
  for (const cell of row.cells) if (cell.includes("\n")) line += cell.split("\n").length - 1;
  return line;
}
