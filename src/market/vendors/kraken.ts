/** Version 2 of Kraken's spot WebSocket. */
import { MINUTE } from "../duration.js";
import { type FeedFormat, type Fields, type RecordFormat, wordsOf } from "../formats/feed-formats.js";
import { parseTickTime } from "../parse-time.js";
import { toNumber } from "../tick-checks.js";
import { byTradeId, keyed, quoted, timeWithinCandle } from "./parts.js";

const dataOf = (message: Fields): unknown => message.data ?? message;

const TRADE: RecordFormat = {
  ...keyed({ asset: "symbol", time: "timestamp", price: "price" }),
  channel: "trades",
  records: (message) => byTradeId(dataOf(message)),
  tradeId: (trade) => trade.trade_id,
  consecutive: true,
};

const TICKER: RecordFormat = {
  ...keyed({ asset: "symbol", time: "timestamp", price: "last" }),
  channel: "ticker",
  records: dataOf,
};

const QUOTE: RecordFormat = { ...TICKER, ...quoted("bid", "ask"), channel: "quotes" };

const CANDLE: RecordFormat = {
  ...keyed({ asset: "symbol", time: "interval_begin", price: "close" }),
  channel: "candles",
  records: dataOf,
  // A candle's own `timestamp` is the end of its span, which is still ahead.
  time: (candle, message) =>
    timeWithinCandle(
      parseTickTime(candle.interval_begin),
      toNumber(candle.interval) * MINUTE,
      parseTickTime(message.timestamp),
    ),
  high: (candle) => candle.high,
  low: (candle) => candle.low,
};

export const KRAKEN: FeedFormat = {
  errorIn(message) {
    // Version 1 answers so when it is sent a subscription of version 2.
    if ("errorMessage" in message) return wordsOf(message.errorMessage, "is the address that of version 2?");
    return message.success === false || message.error
      ? wordsOf(message.symbol, message.error) || "error"
      : null;
  },
  classify(message, channel) {
    if ("method" in message) return message.method === "pong" ? "heartbeat" : "status";
    switch (message.channel) {
      case "ticker":
        return channel === "quotes" ? QUOTE : TICKER;
      case "ohlc":
        return CANDLE;
      case "heartbeat":
      case "status":
        return message.channel;
      default:
        return typeof message.channel === "string" && message.channel !== "trade" ? "other" : TRADE;
    }
  },
};
