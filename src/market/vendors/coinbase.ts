/** Coinbase Exchange and Advanced Trade. Only the second's messages have `events`, so one format reads both. */
import { MINUTE } from "../duration.js";
import {
  type Channel,
  type FeedFormat,
  type Fields,
  type IgnoredKind,
  isFields,
  type RecordFormat,
  wordsOf,
} from "../formats/feed-formats.js";
import { parseTickTime } from "../parse-time.js";
import { byTradeId, keyed, quoted, timeWithinCandle } from "./parts.js";

export const COINBASE_CANDLE: number = 5 * MINUTE;

const PRICED = keyed({ asset: "product_id", time: "time", price: "price" });

const MATCH: RecordFormat = {
  ...PRICED,
  channel: "trades",
  tradeId: (trade) => trade.trade_id,
  consecutive: true,
};
const TICKER: RecordFormat = { ...PRICED, channel: "ticker" };
const QUOTE: RecordFormat = { ...TICKER, ...quoted("best_bid", "best_ask"), channel: "quotes" };

const ADVANCED_TRADE: RecordFormat = {
  ...MATCH,
  consecutive: false,
  records: (message) => byTradeId(inEvents(message, "trades")),
};

const ADVANCED_TICKER: RecordFormat = {
  ...TICKER,
  records: (message) => inEvents(message, "tickers"),
  time: (_, message) => message.timestamp,
};

const ADVANCED_QUOTE: RecordFormat = {
  ...ADVANCED_TICKER,
  ...quoted("best_bid", "best_ask"),
  channel: "quotes",
};

const ADVANCED_CANDLE: RecordFormat = {
  ...keyed({ asset: "product_id", time: "start", price: "close" }),
  channel: "candles",
  records: (message) =>
    inEvents(message, "candles").sort((first, second) => startOf(first) - startOf(second) || 0),
  time: (candle, message) =>
    timeWithinCandle(startOf(candle), COINBASE_CANDLE, parseTickTime(message.timestamp)),
  high: (candle) => candle.high,
  low: (candle) => candle.low,
};

export const COINBASE: FeedFormat = {
  errorIn: (message) =>
    message.type === "error" ? wordsOf(message.message, message.reason) || "error" : null,
  classify: (message, channel) =>
    "events" in message ? ofAdvancedTrade(message, channel) : ofExchange(message, channel),
};

function ofExchange({ type }: Fields, channel: Channel | undefined): RecordFormat | IgnoredKind {
  if (typeof type !== "string" || type === "match" || type === "last_match") return MATCH;
  if (type === "ticker") return channel === "quotes" ? QUOTE : TICKER;
  if (type === "heartbeat") return "heartbeat";
  return type === "subscriptions" || type === "status" ? "status" : "other";
}

function ofAdvancedTrade(message: Fields, channel: Channel | undefined): RecordFormat | IgnoredKind {
  switch (message.channel) {
    case "market_trades":
      return ADVANCED_TRADE;
    case "ticker":
    case "ticker_batch":
      return channel === "quotes" ? ADVANCED_QUOTE : ADVANCED_TICKER;
    case "candles":
      return ADVANCED_CANDLE;
    case "heartbeats":
      return "heartbeat";
    case "subscriptions":
    case "status":
      return "status";
    default:
      return "other";
  }
}

function inEvents({ events }: Fields, key: string): unknown[] {
  return [events].flat().flatMap((event) => (isFields(event) ? (event[key] ?? []) : event));
}

function startOf(candle: unknown): number {
  return parseTickTime(isFields(candle) ? candle.start : undefined);
}
