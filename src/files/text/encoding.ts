import { TextDecoder } from "node:util";
import { InputError } from "../../input-error.js";
import { roleOf } from "../table/column-names.js";

const CODE_PAGES = ["windows-1252", "windows-1250", "windows-1251", "gbk", "shift_jis", "euc-kr", "big5"];

/** Leading bytes, in hexadecimal, of files that are not text. */
const NOT_TEXT: readonly (readonly [string, string])[] = [
  ["504b0304", "an archive or a workbook within another; unpack the outer one"],
  ["d0cf11e0", "an .xls workbook, or one with a password; save it as .xlsx or CSV"],
  ["50415231", "a Parquet file within an archive; unpack it"],
  ["fffe0000", "UTF-32 text; save it as UTF-8"],
  ["0000feff", "UTF-32 text; save it as UTF-8"],
];

/** From a byte-order mark, the pattern of zero bytes, or the code page in which the headers make sense. */
export function detectEncoding(head: Buffer): string {
  const magic = head.toString("hex", 0, 4);
  const [, what] = NOT_TEXT.find(([start]) => start === magic) ?? [];
  if (what) throw new InputError(`this is ${what}`);
  if (magic.startsWith("efbbbf")) return "utf-8";
  if (magic.startsWith("fffe")) return "utf-16le";
  if (magic.startsWith("feff")) return "utf-16be";

  const zeros = [0, 0];
  for (let i = 0; i < head.length; i++) if (head[i] === 0) zeros[i % 2]!++;
  const [even = 0, odd = 0] = zeros;
  if (odd > head.length / 4 && even < odd / 4) return "utf-16le";
  if (even > head.length / 4 && odd < even / 4) return "utf-16be";
  // NUL is no evidence, because text is padded with it.
  const controls = head.subarray(0, 1000).filter((byte) => byte > 0 && byte < 9);
  if (controls.length > 4) throw new InputError("this is not text");
  return isMostlyUtf8(head) ? "utf-8" : likeliestCodePage(head);
}

export function createDecoder(encoding: string): TextDecoder {
  try {
    return new TextDecoder(encoding);
  } catch {
    throw new InputError(`--encoding "${encoding}" is unknown; try utf-8, utf-16le, windows-1252 or gbk`);
  }
}

/** One stray byte does not make a code page of it, nor does a head that ends within a character. */
function isMostlyUtf8(head: Buffer): boolean {
  const beyondAscii = new TextDecoder().decode(head, { stream: true }).match(/\P{ASCII}/gu) ?? [];
  return 4 * beyondAscii.filter((character) => character === "\ufffd").length <= beyondAscii.length;
}

function likeliestCodePage(head: Buffer): string {
  const knownHeaders = CODE_PAGES.map((encoding) => {
    const cells = createDecoder(encoding)
      .decode(head.subarray(0, 2000))
      .split(/[\r\n,;\t|]/);
    return cells.filter((cell) => roleOf(cell) !== null).length;
  });
  return CODE_PAGES[knownHeaders.indexOf(Math.max(...knownHeaders))]!;
}
