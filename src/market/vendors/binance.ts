/** Binance's spot and futures streams, bare or wrapped as `{stream, data}`. */
import {
  type FeedFormat,
  type Fields,
  isFields,
  type RecordFormat,
  wordsOf,
} from "../formats/feed-formats.js";
import { keyed, quoted } from "./parts.js";

/** Of futures trades. The others, such as INSURANCE_FUND, ADL and NA, were not matched in the book. */
const BOOK_TRADES: ReadonlySet<unknown> = new Set([undefined, "MARKET", "RPI"]);

const eventOf = (message: Fields): Fields => (isFields(message.data) ? message.data : message);
const candleOf = (event: Fields): Fields => (isFields(event.k) ? event.k : {});

const TRADE: RecordFormat = {
  ...keyed({ asset: "s", time: "T", price: "p" }),
  channel: "trades",
  records: eventOf,
  tradeId: (trade) => trade.t,
  consecutive: true,
  leftOut: (trade) => (BOOK_TRADES.has(trade.X) ? null : "special-trade"),
};

const AGGREGATE_TRADE: RecordFormat = { ...TRADE, tradeId: (trade) => trade.a };

const TICKER: RecordFormat = {
  ...keyed({ asset: "s", time: "E", price: "c" }),
  channel: "ticker",
  records: eventOf,
};

/** A spot quote has no time, so that of its arrival stands in. */
const QUOTE: RecordFormat = {
  ...keyed({ asset: "s", time: "T", price: "b" }),
  ...quoted("b", "a"),
  channel: "quotes",
  records: eventOf,
};

const CANDLE: RecordFormat = {
  names: { asset: "s", time: "k.T", price: "k.c" },
  channel: "candles",
  records: eventOf,
  asset: (event) => event.s,
  time: (event) => candleOf(event).T,
  price: (event) => candleOf(event).c,
  high: (event) => candleOf(event).h,
  low: (event) => candleOf(event).l,
  // An open candle has the time of the closed one, which must not pass for its repeat.
  tradeId: (event) => String(candleOf(event).x === false && event.E),
  leftOut: (event) => (candleOf(event).x === false ? "open-candle" : null),
};

const BY_EVENT: ReadonlyMap<string, RecordFormat> = new Map([
  ["trade", TRADE],
  ["aggTrade", AGGREGATE_TRADE],
  ["24hrTicker", TICKER],
  ["24hrMiniTicker", TICKER],
  ["bookTicker", QUOTE],
  ["kline", CANDLE],
]);

export const BINANCE: FeedFormat = {
  errorIn(message) {
    const error = isFields(message.error) ? message.error : message;
    return typeof error.msg === "string" ? `${wordsOf(error.msg)} (code ${Number(error.code)})` : null;
  },
  classify(message) {
    if ("result" in message) return "status";
    const event = eventOf(message);
    const first: unknown = Array.isArray(event) ? event[0] : event;
    if (!isFields(first)) return TRADE;
    if (typeof first.e === "string") return BY_EVENT.get(first.e) ?? "other";
    if ("lastUpdateId" in first) return "other";
    return "u" in first && "B" in first ? QUOTE : TRADE;
  },
};
