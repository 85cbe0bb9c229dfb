import { InputError } from "../../input-error.js";
import { DAY, SECOND } from "../../market/duration.js";
import { csvLine, type TextSource, tableSource } from "../text/text-source.js";
import { choosePart } from "./choose-part.js";
import { readXml, streamXml } from "./xml.js";
import type { ArchivedFile } from "./zip.js";

/** A sheet is streamed, but the workbook's other parts are held. */
const MAX_HELD_BYTES = 64 * 1024 * 1024;
const MAX_ROWS = 1_048_576;
const MAX_COLUMNS = 16_384;
const MAX_ROW_LENGTH = 4 * 1024 * 1024;

/** How a number is shown, where that changes what it means. */
type CellFormat = "date" | "percent" | null;

/** What the cells of every sheet refer to. */
interface Workbook {
  readonly strings: readonly string[];
  readonly formats: readonly CellFormat[];
  /** The time of day number 0. */
  readonly dayZero: number;
}

/** A sheet of an .xlsx file as CSV text, with a line for each of the sheet's rows. */
export async function openWorkbook(
  files: readonly ArchivedFile[],
  wanted: string | undefined,
): Promise<TextSource> {
  const held = (name: string): ArchivedFile | undefined => {
    const file = files.find((each) => each.name.toLowerCase() === name.toLowerCase());
    if (!file || file.size <= MAX_HELD_BYTES) return file;
    throw new InputError(`${name} unpacks to more than the limit of 64 MiB; save the sheet as CSV`);
  };
  const paths = new Map<string | undefined, string>();
  await readXml(held("xl/_rels/workbook.xml.rels"), {
    open(_, { Id, Target }): void {
      if (Target) paths.set(Id, Target.startsWith("/") ? Target.slice(1) : `xl/${Target}`);
    },
  });
  const byPath = new Map(files.map((file) => [file.name, file]));
  const sheets: { name: string; file: ArchivedFile }[] = [];
  let dayZero = Date.UTC(1899, 11, 30);
  await readXml(held("xl/workbook.xml"), {
    open(tag, attributes): void {
      if (tag === "workbookPr" && /1|true/.test(attributes.date1904 ?? "")) dayZero = Date.UTC(1904, 0, 1);
      if (tag !== "sheet" || (wanted === undefined && /hidden/i.test(attributes.state ?? ""))) return;
      const [, id] = Object.entries(attributes).find(([key]) => key.endsWith(":id")) ?? [];
      const file = byPath.get(paths.get(id) ?? "");
      if (file) sheets.push({ name: attributes.name ?? "", file });
    },
  });
  const strings = await readStrings(held("xl/sharedStrings.xml"));
  const workbook = { strings, formats: await readFormats(held("xl/styles.xml")), dayZero };
  const parts = sheets.map(({ name, file }) => ({
    name,
    open: (): Promise<TextSource> =>
      tableSource(
        () => sheetLines(file, workbook),
        (line) => `row ${line}`,
      ),
  }));
  return choosePart(parts, wanted, "sheet");
}

async function readStrings(file: ArchivedFile | undefined): Promise<string[]> {
  const strings: string[] = [];
  let current = "";
  let isPhonetic = false;
  await readXml(file, {
    open(tag): void {
      if (tag === "si") [current, isPhonetic] = ["", false];
      if (tag === "rPh") isPhonetic = true;
    },
    close(tag, text): void {
      if (tag === "t" && !isPhonetic) current += text;
      if (tag === "si") strings.push(current);
    },
  });
  return strings;
}

async function readFormats(file: ArchivedFile | undefined): Promise<CellFormat[]> {
  const codes = new Map<number, string>();
  const formats: CellFormat[] = [];
  let inCellStyles = false;
  await readXml(file, {
    open(tag, { numFmtId, formatCode }): void {
      if (tag === "numFmt") codes.set(Number(numFmtId), formatCode ?? "");
      if (tag === "cellXfs") inCellStyles = true;
      if (tag === "xf" && inCellStyles) formats.push(formatOf(Number(numFmtId), codes.get(Number(numFmtId))));
    },
    close(tag): void {
      if (tag === "cellXfs") inCellStyles = false;
    },
  });
  return formats;
}

/** A format without a code is one of those that ECMA-376 numbers. */
function formatOf(id: number, code: string | undefined): CellFormat {
  if (code === undefined) {
    const within = (first: number, last: number): boolean => id >= first && id <= last;
    if (within(9, 10)) return "percent";
    return within(14, 22) || within(27, 36) || within(45, 47) || within(50, 58) ? "date" : null;
  }
  const bare = code.slice(0, 300).replace(/"[^"]*"|\[[^\]]*\]|[\\_*]./g, "");
  if (bare.includes("%")) return "percent";
  return /[ymdhs]/i.test(bare) && !/#|general|standard/i.test(bare) ? "date" : null;
}

async function* sheetLines(file: ArchivedFile, workbook: Workbook): AsyncIterable<string> {
  let lines: string[] = [];
  let cells: string[] = [];
  let [row, column, rowLength] = [0, 0, 0];
  let cell: Readonly<Record<string, string>> = {};
  let content = "";
  const pauses = streamXml(file, {
    open(tag, attributes): void {
      if (tag === "row") {
        const number = Math.max(row + 1, Number(attributes.r) || 0);
        if (number > MAX_ROWS) throw new Error("a sheet has more rows than the format allows");
        if (number > row + 1) lines.push("\n".repeat(number - row - 1));
        [row, column, rowLength, cells] = [number, 0, 0, []];
      } else if (tag === "c") {
        cell = attributes;
        content = "";
        column = attributes.r ? columnNumber(attributes.r) : column + 1;
        if (column > MAX_COLUMNS) throw new Error("a sheet has more columns than the format allows");
      }
    },
    close(tag, text): void {
      if (tag === "v" || tag === "t") {
        content += text;
        rowLength += text.length;
      } else if (tag === "c" && content !== "") {
        cells[column - 1] = cellText(content, cell, workbook);
        rowLength += cells[column - 1]!.length;
      } else if (tag === "row") lines.push(csvLine(cells));
      if (rowLength > MAX_ROW_LENGTH) throw new InputError(`row ${row} is larger than the limit of 4 MiB`);
    },
  });
  for await (const _ of pauses) {
    if (lines.length > 0) yield lines.join("");
    lines = [];
  }
}

/** 28 from `AB7`. */
function columnNumber(reference: string): number {
  let number = 0;
  for (let at = 0; reference.charCodeAt(at) >= 65; at++) number = 26 * number + reference.charCodeAt(at) - 64;
  return number;
}

function cellText(content: string, cell: Readonly<Record<string, string>>, workbook: Workbook): string {
  const { t: type = "n", s: style = "0" } = cell;
  if (type === "s") return workbook.strings[Number(content)] ?? "";
  if (type === "b") return content === "1" ? "true" : "false";
  const format = type === "n" ? workbook.formats[Number(style)] : null;
  const value = Number(content);
  if (format === "percent") return `${Number((100 * value).toPrecision(15))}%`;
  if (format !== "date" || !(Math.abs(value) < 2_000_000)) return content;
  // A fraction of a day is rounded when stored, and must not tip a whole second into the bar before.
  const second = Math.round((value * DAY) / SECOND) * SECOND;
  const time = Math.abs(value * DAY - second) < 1 ? second : Math.round(value * DAY);
  const text = new Date(workbook.dayZero + time).toISOString().slice(0, -1);
  if (value >= 0 && value < 1) return text.slice(11);
  return time % DAY === 0 ? text.slice(0, 10) : text;
}
