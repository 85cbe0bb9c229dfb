import type { DecimalMark } from "../options.js";

const MISSING =
  /^(?:[-–—.?*]*|null|none|nil|nan|nat|n\.?[ /]?[ad]\.?|<na>|\\n|#[\w/ ]+[!?]?|missing|no data)$/i;
const CURRENCY = /^(?:[A-Z]{0,3}[\p{Sc}\x80]|[A-Z]{3}\s)|(?:[\p{Sc}\x80円元]|\s(?:[A-Z]{3}|kr\.?|zł|Kč))$/u;
const WRAPPED = /^(?:=?"(.*)"|'(.*?)'?)$/;

/** Groups of three, or of two before the last as in India. */
const WELL_FORMED: Readonly<Record<DecimalMark, RegExp>> = {
  point: /^(?:[1-9]\d{0,2}(?:[, ']\d{2,3})*[, ']\d{3}|\d*)(?:\.\d*)?(?:e[+-]?\d+)?$/i,
  comma: /^(?:[1-9]\d{0,2}(?:[. ']\d{3})+|\d*)(?:,\d*)?(?:e[+-]?\d+)?$/i,
};
const MAX_LENGTH = 80;

export function isMissing(cell: string): boolean {
  return MISSING.test(cell);
}

/** The numbers with which research data marks a missing value. */
export function isSentinel(value: number): boolean {
  return value === -99 || value === -99.99 || value === -999 || value === -9999;
}

/** Without the quotes that keep a spreadsheet from changing a cell. */
export function unwrap(cell: string): string {
  const [, doubled, single] = WRAPPED.exec(cell) ?? [];
  return doubled ?? single ?? cell;
}

/** A trimmed cell such as `$1,234.50`, `1.234,5 €`, `(0.3)`, `0.3-` or `0.5%` (which gives 0.5); NaN if it is none. */
export function parseNumber(cell: string, mark: DecimalMark): number {
  const first = cell.charCodeAt(0);
  // A letter in second place would be 0x, 0b or 0o.
  if (mark === "point" && first >= 48 && first <= 57 && !(cell.charCodeAt(1) > 57)) {
    const plain = Number(cell);
    if (plain < Number.POSITIVE_INFINITY) return plain;
  }
  return cell.length > MAX_LENGTH ? Number.NaN : parseDecorated(cell, mark);
}

/** Under either decimal mark, for a first look at a column. */
export function parseAnyNumber(cell: string): number {
  const value = parseNumber(cell, "point");
  return Number.isNaN(value) ? parseNumber(cell, "comma") : value;
}

function parseDecorated(cell: string, mark: DecimalMark): number {
  const bare = unwrap(cell.normalize("NFKC")).replace(/^\((.*)\)$|^(\d.*)-$/, "-$1$2");
  const negative = /^\D*[-−–]/.test(bare);
  const digits = bare
    .replace(/^(\D*?)[-−–+]/, "$1")
    .replace(CURRENCY, "")
    .replace(/%$/, "")
    .trim()
    .replace(/[\s’]/g, " ");
  if (!/^[.,]?\d/.test(digits) || !WELL_FORMED[mark].test(digits)) return Number.NaN;
  const plain =
    mark === "point" ? digits.replace(/[, ']/g, "") : digits.replace(/[. ']/g, "").replace(",", ".");
  const size = Number(plain);
  if (!Number.isFinite(size)) return Number.NaN;
  return negative ? -size : size;
}
