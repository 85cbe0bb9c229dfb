import { InputError } from "../../input-error.js";
import type { Bytes } from "../formats/bytes.js";
import { createDecoder, detectEncoding } from "./encoding.js";

const HEAD_LINES = 500;
const MAX_HEAD_LENGTH = 4 * 1024 * 1024;
const MAX_LINE_LENGTH = 256 * 1024 * 1024;

/** A file's text, which can be read any number of times. */
export interface TextSource {
  /** The first lines, from which the layout is worked out. */
  readonly head: readonly string[];
  /** For the note. */
  readonly remarks: readonly string[];
  /** Set where the text was written here, from cells of another format. */
  readonly separator?: string;
  /** Set where nothing in the file told its code page. */
  readonly isEncodingAssumed?: boolean;
  /** Stands in for the file's name, for one sheet or file of several. */
  readonly partName?: string;
  /** Where the user finds a line, as in "line 7" or "row 6". */
  placeOf(line: number): string;
  /** Runs of whole lines, each line ending in `\n` whatever the file uses. */
  chunks(): AsyncIterable<string>;
}

type Chunks = TextSource["chunks"];

export async function decodedSource(bytes: Bytes, givenEncoding?: string): Promise<TextSource> {
  const encoding = givenEncoding ?? detectEncoding(await firstBytes(bytes));
  const chunks = (): AsyncIterable<string> => wholeLines(bytes, encoding);
  const isGuessed = givenEncoding === undefined && !encoding.startsWith("utf");
  return {
    head: await headOf(chunks),
    remarks: isGuessed ? [`text read as ${encoding} (see --encoding)`] : [],
    isEncodingAssumed: isGuessed && encoding === "windows-1252",
    placeOf: (line) => `line ${line}`,
    chunks,
  };
}

/** For a table in another format, which is written out by `csvLine` so that one reader serves all. */
export async function tableSource(chunks: Chunks, placeOf: TextSource["placeOf"]): Promise<TextSource> {
  return { head: await headOf(chunks), remarks: [], separator: ",", placeOf, chunks };
}

/** Always one line, so that lines count rows. */
export function csvLine(cells: readonly (string | undefined)[]): string {
  const quoted = (cell: string | undefined): string | undefined =>
    cell && /[",\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""').replace(/[\r\n]+/g, " ")}"` : cell;
  return `${cells.map(quoted).join()}\n`;
}

async function headOf(chunks: Chunks): Promise<string[]> {
  let head = "";
  for await (const chunk of chunks()) {
    head += chunk;
    if (head.length > MAX_HEAD_LENGTH || head.split("\n", HEAD_LINES + 1).length > HEAD_LINES) break;
  }
  if (head.trim() === "") throw new InputError("the file is empty");
  return head.slice(0, -1).split("\n", HEAD_LINES);
}

async function firstBytes(bytes: Bytes): Promise<Buffer> {
  for await (const chunk of bytes()) return chunk;
  return Buffer.alloc(0);
}

async function* wholeLines(bytes: Bytes, encoding: string): AsyncIterable<string> {
  const decoder = createDecoder(encoding);
  let rest = "";
  for await (const chunk of bytes()) {
    const text = decoder.decode(chunk, { stream: true });
    // A return near the end may belong to a line feed in the next chunk.
    const end = 1 + Math.max(text.lastIndexOf("\n"), text.slice(0, -2).lastIndexOf("\r"));
    if (end > 0) {
      const cut = end + (/^\r?\n/.exec(text.slice(end, end + 2))?.[0].length ?? 0);
      yield withoutPadding(withLineFeeds(rest + text.slice(0, cut)));
      rest = text.slice(cut);
    } else {
      rest += text;
      if (rest.length > MAX_LINE_LENGTH) throw new InputError("a line is longer than 256 MiB");
    }
  }
  // DOS programs end a file with Ctrl-Z.
  rest = (rest + decoder.decode()).replaceAll("\x1a", "");
  if (rest !== "") yield withoutPadding(withLineFeeds(`${rest}\n`));
}

function withLineFeeds(text: string): string {
  return text.includes("\r") ? text.replace(/\r{1,2}\n|\r/g, "\n") : text;
}

/** Fixed-width cells and last blocks are padded with NUL. Within a cell it marks lost bytes, so it stays. */
function withoutPadding(text: string): string {
  if (!text.includes("\0")) return text;
  const isEdge = (at: number): boolean => /[\s,;|"]/.test(text[at] ?? "\n");
  return text.replace(/\0+/g, (run, at: number) => (isEdge(at - 1) || isEdge(at + run.length) ? "" : run));
}
