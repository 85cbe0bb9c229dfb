/** Polygon's clusters for stocks, options, crypto, currencies and indices. */
import { type FeedFormat, type Fields, type RecordFormat, wordsOf } from "../formats/feed-formats.js";
import { keyed, quoted } from "./parts.js";

/** The sale conditions of US stocks under which a trade does not set the consolidated last price. */
const NOT_LAST_SALE: ReadonlySet<unknown> = new Set([
  2, // average price
  5, // bunched and reported late
  7, // cash sale
  10, // derivatively priced
  12, // extended hours
  13, // extended hours, out of sequence
  15, // one exchange's official close
  16, // one exchange's official open
  20, // next-day settlement
  21, // price variation
  22, // prior reference price
  29, // seller's option
  32, // out of sequence
  33, // out of sequence, stopped stock
  37, // odd lot
  52, // contingent
  53, // qualified contingent
]);

const GOOD_STATUSES: ReadonlySet<unknown> = new Set([undefined, "connected", "auth_success", "success"]);

/** An id is unique only within its exchange and reporting facility. */
const tradeId = ({ i, x, trfi }: Fields): unknown => (i === undefined ? undefined : `${x}/${trfi}/${i}`);

const TRADE: RecordFormat = {
  ...keyed({ asset: "sym", time: "t", price: "p" }),
  channel: "trades",
  tradeId,
  leftOut: ({ c }) =>
    Array.isArray(c) && c.some((code) => NOT_LAST_SALE.has(code)) ? "special-trade" : null,
};

function quote(asset: string, bid: string, ask: string): RecordFormat {
  return { ...keyed({ asset, time: "t", price: bid }), ...quoted(bid, ask) };
}

function candle(asset: string): RecordFormat {
  return {
    ...keyed({ asset, time: "e", price: "c" }),
    channel: "candles",
    high: (record) => record.h,
    low: (record) => record.l,
  };
}

const [SYMBOL_CANDLE, PAIR_CANDLE] = [candle("sym"), candle("pair")];

const BY_EVENT: ReadonlyMap<string, RecordFormat> = new Map([
  ["T", TRADE],
  // Here the conditions only say which side took the trade.
  ["XT", { ...keyed({ asset: "pair", time: "t", price: "p" }), channel: "trades", tradeId }],
  ["Q", { ...quote("sym", "bp", "ap"), channel: "quotes" }],
  ["XQ", { ...quote("pair", "bp", "ap"), channel: "quotes" }],
  ["A", SYMBOL_CANDLE],
  ["AM", SYMBOL_CANDLE],
  ...["XA", "XAS", "CA", "CAS"].map((event) => [event, PAIR_CANDLE] as const),
]);

/** Currencies and indices have no trades, so these stand in for them. */
const WITHOUT_TRADES: ReadonlyMap<string, RecordFormat> = new Map([
  ["C", quote("p", "b", "a")],
  ["V", keyed({ asset: "T", time: "t", price: "val" })],
]);

export const POLYGON: FeedFormat = {
  errorIn: ({ ev, status, message }) =>
    ev === "status" && !GOOD_STATUSES.has(status) ? wordsOf(status, message) : null,
  classify({ ev }, channel) {
    if (typeof ev !== "string") return TRADE;
    if (ev === "status") return "status";
    return BY_EVENT.get(ev) ?? (channel === "candles" ? undefined : WITHOUT_TRADES.get(ev)) ?? "other";
  },
};
