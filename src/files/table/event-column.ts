import { InputError } from "../../input-error.js";
import { keyOf } from "./column-names.js";
import { type Column, isNumeric, labelOf } from "./columns.js";

const EVENT_HEADER = /^(?:(?:update)?action|event|kind|(?:event|msg|message|tick|update|record)?type)$/;
const TRADE = /^(?:t|trades?|(?:last_)?match|last|exec(?:ution|uted?)?|print)$/i;
const ORDER = /^(?:[acmdr]|add|cancel|modify|delete|replace|new|insert|update|change|received|open|done)$/i;
const QUOTE = /^(?:q|quote|(?:best_)?(?:bid|ask|offer))$/i;

export function isTrade(cell: string): boolean {
  return TRADE.test(cell);
}

/** In a file of order-book events, the column that tells trades from orders and quotes. */
export function findEventColumn(columns: readonly Column[]): Column | undefined {
  return columns.find(({ name, cells }) => {
    if (!EVENT_HEADER.test(keyOf(name))) return false;
    const others = cells.filter((cell) => !isTrade(cell));
    if (others.length < cells.length)
      return others.length === 0 || others.some((cell) => ORDER.test(cell) || QUOTE.test(cell));
    // The first rows may all come before the first trade.
    return /action/i.test(name) && cells.length > 0 && cells.every((cell) => ORDER.test(cell));
  });
}

/** The prices of orders lie all over the book, so they are no series of prices. */
export function refuseOrderBook(columns: readonly Column[]): void {
  const has = (pattern: RegExp): Column | undefined => columns.find(({ name }) => pattern.test(keyOf(name)));
  const type = has(EVENT_HEADER);
  const isCoded = type !== undefined && isNumeric(type) && new Set(type.cells).size > 2 && has(/^orderid$/);
  const sign = isCoded ? type : has(/^issnapshot$/);
  if (sign === undefined) return;
  throw new InputError(
    `${labelOf(sign)} marks order-book events, and nothing says which are trades; keep only the trades, or pass --values prices to take every row`,
  );
}
