import { keyOf } from "./column-names.js";
import { bestFor, type Column, isNumeric } from "./columns.js";

/** Where a candle keeps its high and low. */
export interface RangeColumns {
  readonly high: Column;
  readonly low: Column;
  /** The close in the same units as they are, which an adjusted price is not. */
  readonly close: Column;
}

const HIGH = headerPattern("high h max hoch haut máximo máxima massimo najwyższy макс 最高 最高价 高値 고가");
const LOW = headerPattern("low l min tief bas mínimo mínima minimo najniższy мин 最低 最低价 安値 저가");

/** The columns whose headers call them the high and low of `price`, among the columns of its asset. */
export function findRangeColumns(price: Column, columns: readonly Column[]): RangeColumns | undefined {
  const numeric = columns.filter(isNumeric);
  const highs = numeric.filter(({ name }) => HIGH.test(keyOf(name)));
  const lows = numeric.filter(({ name }) => LOW.test(keyOf(name)));
  // An opening price also lies between the high and the low, but they are not those of the span that it ends.
  if (price.meaning?.role !== "price" && keyOf(price.name) !== "c") return undefined;
  const unadjusted = numeric.filter(({ name }) => !/adj/i.test(name));
  const closes = /adj/i.test(price.name) ? [price, ...bestFor("price", unadjusted)] : [price];
  const candidates = closes.flatMap((close) =>
    highs.flatMap((high) => lows.map((low) => ({ high, low, close }))),
  );
  const shares = candidates.map(shareBounded);
  const best = shares.lastIndexOf(Math.max(...shares));
  return shares[best]! >= 0.9 ? candidates[best] : undefined;
}

function shareBounded({ high, low, close }: RangeColumns): number {
  const rows = [...close.numbers.keys()].filter((row) => close.numbers[row]! > 0 && low.numbers[row]! > 0);
  const bounded = rows.filter(
    (row) => low.numbers[row]! <= close.numbers[row]! && close.numbers[row]! <= high.numbers[row]!,
  );
  return bounded.length / Math.max(1, rows.length);
}

function headerPattern(words: string): RegExp {
  return new RegExp(`^(?:adj|px|price)?(?:${words.split(" ").map(keyOf).join("|")})(?:price)?$`);
}
