import { InputError } from "../../input-error.js";
import type { FileOptions } from "../options.js";
import { decodedSource, type TextSource } from "../text/text-source.js";
import { bytesOf, openStoredFile } from "./bytes.js";

const ZIP = ["504b0304", "504b0506"];
const PARQUET = "50415231";

/** A file of any format, as text. The libraries for archives, workbooks and Parquet load only when needed. */
export async function openSource(path: string, options: FileOptions): Promise<TextSource> {
  const file = await openStoredFile(path);
  if (ZIP.includes(file.magic)) {
    const { listArchive, openArchivedText } = await import("./zip.js");
    const entries = await listArchive(file);
    if (!entries.some(({ name }) => name === "xl/workbook.xml")) return openArchivedText(entries, options);
    return (await import("./workbook.js")).openWorkbook(entries, options.sheet);
  }
  if (options.sheet !== undefined) throw new InputError("--sheet is for a workbook or a zip archive");
  if (file.magic === PARQUET) return (await import("./parquet.js")).openParquet(file);
  return decodedSource(bytesOf(file), options.encoding);
}
