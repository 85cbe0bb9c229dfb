import { InputError } from "../../input-error.js";
import { quote, shorten } from "../../market/tick-checks.js";
import { findTable } from "../table/header.js";
import type { TextSource } from "../text/text-source.js";

/** With more parts than this, none is opened to see what it holds. */
const PARTS_TRIED = 20;
/** A cover sheet or a note may hold a date and a number or two. */
const FEWEST_ROWS = 3;

/** A workbook's sheet or an archive's file. */
export interface Part {
  readonly name: string;
  open(): Promise<TextSource>;
}

/** The part that `wanted` names, or else the only one that holds a table. */
export async function choosePart(
  parts: readonly Part[],
  wanted: string | undefined,
  noun: "sheet" | "file",
): Promise<TextSource> {
  if (parts.length === 0) throw new InputError(`it holds no ${noun}s to read`);
  const candidates = wanted === undefined ? await withTables(parts) : [named(wanted, parts, noun)];
  const [part] = candidates;
  if (part === undefined || candidates.length > 1) {
    const list = listParts(part ? candidates : parts);
    throw new InputError(`cannot tell which ${noun} to read, of ${list}; name it with --sheet`);
  }
  const source = await part.open();
  if (parts.length === 1) return source;
  const stem = noun === "file" ? part.name.replace(/^.*\/|\.\w+$/g, "") : part.name;
  return {
    ...source,
    remarks: [`${noun} ${quote(part.name)}`, ...source.remarks],
    ...(wanted === undefined ? {} : { partName: stem }),
  };
}

function named(wanted: string, parts: readonly Part[], noun: string): Part {
  const part =
    parts.find(({ name }) => name === wanted) ??
    parts.find(({ name }) => name.replace(/^.*\//, "").toLowerCase() === wanted.toLowerCase()) ??
    parts[Number(wanted) - 1];
  if (part) return part;
  throw new InputError(`--sheet ${quote(wanted)} is not one of the ${noun}s: ${listParts(parts)}`);
}

async function withTables(parts: readonly Part[]): Promise<readonly Part[]> {
  if (parts.length === 1 || parts.length > PARTS_TRIED) return parts;
  const tables = parts.filter(({ name }) => /\.csv$/i.test(name));
  // Vendors pack a report in a text file beside the prices.
  if (tables.length === 1 && parts.every(({ name }) => /\.(?:csv|txt|log)$/i.test(name))) return tables;
  const found: Part[] = [];
  for (const part of parts) if (await holdsTable(part)) found.push(part);
  return found;
}

async function holdsTable(part: Part): Promise<boolean> {
  if (/\.(?:jsonl?|xlsx|parquet|gz|zip)$/i.test(part.name)) return true;
  try {
    return findTable(await part.open()).dataRows >= FEWEST_ROWS;
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}

function listParts(parts: readonly Part[]): string {
  return shorten(parts.map(({ name }) => quote(name)).join(", "), 300);
}
