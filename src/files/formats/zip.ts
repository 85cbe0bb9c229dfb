import zlib from "node:zlib";
import { type Entry, fromBufferPromise, openPromise, type ZipFile } from "yauzl";
import { InputError } from "../../input-error.js";
import { quote } from "../../market/tick-checks.js";
import type { FileOptions } from "../options.js";
import { decodedSource, type TextSource } from "../text/text-source.js";
import { type Bytes, failToRead, type StoredFile } from "./bytes.js";
import { choosePart } from "./choose-part.js";

const MAX_UNPACKED_BYTES = 2 ** 30;
const MAX_ENTRIES = 20_000;
const CLUTTER = /(?:^|\/)(?:__MACOSX\/|\.|readme|licen[cs]e)|\/$|\.(?:checksum|pdf|html?|md)$/i;

export interface ArchivedFile {
  readonly name: string;
  /** Unpacked, as the archive states it. Reading fails as soon as there proves to be more. */
  readonly size: number;
  readonly bytes: Bytes;
}

export async function listArchive(file: StoredFile): Promise<ArchivedFile[]> {
  const zip = await openZip(file);
  try {
    if (zip.entryCount > MAX_ENTRIES) throw new InputError(`the archive holds over ${MAX_ENTRIES} files`);
    const files: ArchivedFile[] = [];
    for await (const entry of zip.eachEntry()) {
      files.push({ name: entry.fileName, size: entry.uncompressedSize, bytes: () => unpack(file, entry) });
    }
    if (files.reduce((total, { size }) => total + size, 0) <= MAX_UNPACKED_BYTES) return files;
    throw new InputError(
      "it unpacks to more than the limit of 1 GiB; a CSV file, plain or gzip, may be of any size",
    );
  } catch (error) {
    failToRead(error, "zip archive");
  } finally {
    zip.close();
  }
}

/** The archive's one file of prices, or the one that `--sheet` names. */
export async function openArchivedText(
  files: readonly ArchivedFile[],
  options: FileOptions,
): Promise<TextSource> {
  if (files.some(({ name }) => name === "xl/workbook.bin" || name === "content.xml")) {
    throw new InputError("this is an .xlsb or .ods workbook; save it as .xlsx or CSV");
  }
  const wanted = files.filter(({ name }) => !CLUTTER.test(name));
  const parts = wanted.map(({ name, bytes }) => ({
    name,
    open: (): Promise<TextSource> => decodedSource(bytes, options.encoding),
  }));
  return choosePart(parts, options.sheet, "file");
}

function openZip({ content }: StoredFile): Promise<ZipFile> {
  const options = { autoClose: false };
  const opening =
    typeof content === "string" ? openPromise(content, options) : fromBufferPromise(content, options);
  return opening.catch((error) => failToRead(error, "zip archive"));
}

async function* unpack(file: StoredFile, entry: Entry): AsyncIterable<Buffer> {
  if (entry.isEncrypted()) throw new InputError(`${quote(entry.fileName)} has a password; unpack it first`);
  const zip = await openZip(file);
  try {
    let checksum = 0;
    for await (const chunk of await zip.openReadStreamPromise(entry)) {
      // Node has had crc32 since 20.15.
      checksum = zlib.crc32?.(chunk, checksum) ?? entry.crc32;
      yield chunk;
    }
    if (checksum !== entry.crc32) throw new Error(`${quote(entry.fileName)} fails its checksum`);
  } catch (error) {
    failToRead(error, "zip archive");
  } finally {
    zip.close();
  }
}
