import { InputError } from "../../input-error.js";
import type { ValueKind } from "../options.js";
import { type Column, labelOf, numbersIn } from "./columns.js";
import { isSentinel } from "./numbers.js";

/** A median absolute return above the first is in percent, and above the second is no return at all. */
const LARGEST_DECIMAL = 0.12;
const LARGEST_PERCENT = 12;
/** This many returns without a fall are gross returns, or an index. */
const NEVER_FALLING = 20;

/** Prices, unless the header says returns or the values change sign. */
export function detectValueKind(columns: readonly Column[]): ValueKind {
  const [first] = columns as [Column];
  const values = columns.flatMap(numbersIn).filter((value) => value !== 0 && !isSentinel(value));
  const negatives = values.filter((value) => value < 0).length;
  const role = first.meaning?.role;
  const isSigned = negatives > 1 && 5 * negatives >= values.length;
  const isNamed = columns.every(({ meaning }) => meaning?.role === "return");
  if (role === "price" || role === "bid" || !(isSigned || isNamed)) return "prices";

  const typical = Float64Array.from(values, Math.abs).sort()[values.length >> 1] ?? 0;
  const hasSign = first.cells.some((cell) => cell.endsWith("%"));
  if (!hasSign && (typical > LARGEST_PERCENT || (negatives === 0 && values.length >= NEVER_FALLING))) {
    throw new InputError(`${labelOf(first)} looks like neither prices nor returns; say which with --values`);
  }
  const percent = hasSign || /%|percent|(?:^|[^a-z])pct$/i.test(first.name) || typical > LARGEST_DECIMAL;
  const simple = !/log|ln/i.test(first.name) && (hasSign || /simple|arith|change|chg/i.test(first.name));
  return `${simple ? "simple" : "log"}-${percent ? "percent" : "returns"}`;
}
