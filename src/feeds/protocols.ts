/** What each vendor must be sent, and what its answers mean. Its prices are read by `market/vendors/`. */
import { InputError } from "../input-error.js";
import { MINUTE } from "../market/duration.js";
import type { Channel, Fields } from "../market/formats/feed-formats.js";
import { COINBASE_CANDLE } from "../market/vendors/coinbase.js";
import { advancedLogin, exchangeLogin } from "./coinbase-login.js";
import type { LiveFeedSettings } from "./settings.js";

export interface Protocol {
  /** What is sent first. The subscriptions wait until `isLoggedIn`. */
  readonly login?: { readonly message: unknown; isLoggedIn(answer: Fields): boolean };
  /** Made afresh for each connection, since signatures expire. */
  subscriptions(symbols: readonly string[], channel: Channel): object[];
  /** Whether a message confirms a subscription. Without this, the open connection is taken for one. */
  confirms?(message: Fields): boolean;
  /** An error may concern one symbol and leave the others subscribed. */
  readonly failsBySymbol?: boolean;
  /** It sends a message every second, so a connection that only answers pings has stalled. */
  readonly hasHeartbeats?: boolean;
  /** The number of a message within its connection. */
  sequenceOf?(message: Fields): unknown;
  /** Of the candles that are subscribed to, in milliseconds. */
  readonly candleLength?: number;
}

export function protocolOf(settings: LiveFeedSettings): Protocol {
  const url = new URL(settings.url!);
  switch (settings.format) {
    case "coinbase":
      return url.hostname.startsWith("advanced-trade")
        ? coinbaseAdvanced(settings)
        : coinbaseExchange(settings);
    case "coinbase-advanced":
      return coinbaseAdvanced(settings);
    case "kraken":
      return KRAKEN;
    case "binance":
      return BINANCE;
    case "polygon":
      return polygon(settings.key, url);
    case "tailwatch":
      return { subscriptions: () => [] };
  }
}

function coinbaseExchange(settings: LiveFeedSettings): Protocol {
  return {
    subscriptions(product_ids, channel) {
      if (channel === "candles")
        throw new InputError("Coinbase Exchange streams no candles; coinbase-advanced does");
      const channels = [channel === "trades" ? "matches" : "ticker", "heartbeat"];
      return [{ type: "subscribe", product_ids, channels, ...exchangeLogin(settings) }];
    },
    confirms: ({ type }) => type === "subscriptions",
    hasHeartbeats: true,
  };
}

function coinbaseAdvanced(settings: LiveFeedSettings): Protocol {
  const names = { trades: "market_trades", ticker: "ticker", quotes: "ticker", candles: "candles" };
  return {
    subscriptions: (product_ids, channel) => [
      { type: "subscribe", channel: names[channel], product_ids, ...advancedLogin(settings) },
      { type: "subscribe", channel: "heartbeats", ...advancedLogin(settings) },
    ],
    confirms: ({ channel }) => channel === "subscriptions",
    hasHeartbeats: true,
    sequenceOf: (message) => message.sequence_num,
    candleLength: COINBASE_CANDLE,
  };
}

const KRAKEN_CHANNELS: Readonly<Record<Channel, object>> = {
  // The snapshot brings the last 50 trades, which bridge a short break.
  trades: { channel: "trade", snapshot: true },
  ticker: { channel: "ticker" },
  quotes: { channel: "ticker", event_trigger: "bbo" },
  candles: { channel: "ohlc", interval: 1 },
};

const KRAKEN: Protocol = {
  subscriptions: (symbol, channel) => [
    { method: "subscribe", params: { ...KRAKEN_CHANNELS[channel], symbol } },
  ],
  confirms: ({ method, success }) => method === "subscribe" && success === true,
  failsBySymbol: true,
  hasHeartbeats: true,
  candleLength: MINUTE,
};

const BINANCE_STREAMS = { trades: "trade", ticker: "ticker", quotes: "bookTicker", candles: "kline_1m" };

const BINANCE: Protocol = {
  subscriptions: (symbols, channel) => [
    {
      method: "SUBSCRIBE",
      params: symbols.map((symbol) => `${symbol.toLowerCase()}@${BINANCE_STREAMS[channel]}`),
      id: 1,
    },
  ],
  confirms: (message) => message.result === null,
  candleLength: MINUTE,
};

const POLYGON_EVENTS: Readonly<Record<string, Partial<Record<Channel, string>>>> = {
  stocks: { trades: "T", quotes: "Q", candles: "AM" },
  options: { trades: "T", quotes: "Q", candles: "AM" },
  crypto: { trades: "XT", quotes: "XQ", candles: "XA" },
  forex: { trades: "C", quotes: "C", candles: "CA" },
  indices: { trades: "V", ticker: "V", candles: "AM" },
};

function polygon(key: string | undefined, url: URL): Protocol {
  if (key === undefined) throw new InputError("Polygon needs an API key in TAILWATCH_FEED_KEY");
  const named = Object.keys(POLYGON_EVENTS).find((cluster) => url.pathname.split("/").includes(cluster));
  const topicOf = (symbol: string, channel: Channel): string => {
    const cluster = named ?? polygonClusterOf(symbol);
    const event = POLYGON_EVENTS[cluster]![channel];
    if (event === undefined) throw new InputError(`Polygon has no channel "${channel}" for ${cluster}`);
    return `${event}.${symbol}`;
  };
  return {
    login: {
      message: { action: "auth", params: key },
      isLoggedIn: ({ status, message }) => status === "auth_success" || message === "authenticated",
    },
    subscriptions: (symbols, channel) => [
      { action: "subscribe", params: symbols.map((symbol) => topicOf(symbol, channel)).join() },
    ],
    confirms: ({ status, message }) => status === "success" && message !== "authenticated",
    failsBySymbol: true,
    candleLength: MINUTE,
  };
}

/** For an address that does not name the cluster, such as a proxy's. */
function polygonClusterOf(symbol: string): string {
  if (symbol.startsWith("I:")) return "indices";
  if (symbol.includes("/")) return "forex";
  return /^X:|-[A-Z]{3,}$/.test(symbol) ? "crypto" : "stocks";
}
