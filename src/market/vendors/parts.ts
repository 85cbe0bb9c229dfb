import type { Fields, IgnoredKind, RecordFormat } from "../formats/feed-formats.js";
import { toNumber } from "../tick-checks.js";

type Names = RecordFormat["names"];

/** For a record that has its asset, time and price under these keys. */
export function keyed(names: Names): Pick<RecordFormat, "names" | "asset" | "time" | "price"> {
  return {
    names,
    asset: (record) => record[names.asset],
    time: (record) => record[names.time],
    price: (record) => record[names.price],
  };
}

/** In place of a last price, the middle of the quote under these keys. An empty side is written 0. */
export function quoted(
  bidKey: string,
  askKey: string,
): Pick<RecordFormat, "price" | "bid" | "ask" | "leftOut"> {
  return {
    price: undefined,
    bid: (record) => record[bidKey],
    ask: (record) => record[askKey],
    leftOut: (record: Fields): IgnoredKind | null => {
      const [bid, ask] = [toNumber(record[bidKey] ?? 0), toNumber(record[askKey] ?? 0)];
      return bid === 0 || ask === 0 || bid > ask ? "unusable-quote" : null;
    },
  };
}

/** A candle that is sent again as it grows counts at the time of its message, but never outside its own span. */
export function timeWithinCandle(start: number, length: number, sentAt: number): number {
  return Number.isNaN(sentAt) ? start + length : Math.min(Math.max(sentAt, start + 1), start + length);
}

/** Snapshots list trades newest first, and the time alone does not order the fills of one order. */
export function byTradeId(trades: unknown): unknown {
  if (!Array.isArray(trades)) return trades;
  return trades.toSorted((first, second) => toNumber(first?.trade_id) - toNumber(second?.trade_id) || 0);
}
