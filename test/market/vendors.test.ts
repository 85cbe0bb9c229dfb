import { describe, expect, it } from "vitest";
import { createTickDecoder, feedSettingsSchema } from "../../src/market/feeds.js";

const START = Date.UTC(2024, 2, 15, 14, 30);
const TIME = START + 5123;
const ARRIVAL = TIME + 40;
const iso = (time) => new Date(time).toISOString();

function decode(message, format, channel = undefined) {
  const decoder = createTickDecoder(feedSettingsSchema.parse({ format, channel }));
  const decoded = [];
  decoder.decodeText(JSON.stringify(message), decoded, { timestamp: ARRIVAL });
  return { decoded, ignored: Object.fromEntries(decoder.ignored) };
}

const advanced = (channel, event) => ({
  channel,
  timestamp: iso(TIME),
  sequence_num: 1,
  events: [{ type: "update", ...event }],
});
const coinbaseTicker = {
  type: "ticker",
  product_id: "A",
  price: "10",
  best_bid: "8",
  best_ask: "10",
  high_24h: "99",
};
const krakenTicker = {
  channel: "ticker",
  data: [{ symbol: "A", last: 10, bid: 8, ask: 10, high: 99, low: 1, timestamp: iso(TIME) }],
};
const krakenCandle = (start) => ({
  symbol: "A",
  close: 10,
  high: 11,
  low: 7,
  interval: 1,
  interval_begin: iso(start),
  timestamp: iso(start + 60_000),
});
const [LAST, MIDDLE, CANDLE] = [{ price: 10 }, { price: 9 }, { price: 10, high: 11, low: 7 }];

describe.each([
  ["coinbase", "ticker", { ...coinbaseTicker, time: iso(TIME) }, LAST],
  ["coinbase", "quotes", { ...coinbaseTicker, time: iso(TIME) }, MIDDLE],
  ["coinbase", "ticker", advanced("ticker", { tickers: [coinbaseTicker] }), LAST],
  ["coinbase-advanced", "quotes", advanced("ticker", { tickers: [coinbaseTicker] }), MIDDLE],
  [
    "coinbase-advanced",
    "candles",
    advanced("candles", {
      candles: [{ start: `${START / 1000}`, close: "10", high: "11", low: "7", product_id: "A" }],
    }),
    CANDLE,
  ],
  ["kraken", "ticker", krakenTicker, LAST],
  ["kraken", "quotes", krakenTicker, MIDDLE],
  ["kraken", "candles", { channel: "ohlc", timestamp: iso(TIME), data: [krakenCandle(START)] }, CANDLE],
  [
    "kraken",
    "candles",
    { channel: "ohlc", timestamp: iso(TIME), data: [krakenCandle(START - 60_000)] },
    { ...CANDLE, time: START },
  ],
  [
    "kraken",
    "candles",
    { channel: "ohlc", timestamp: iso(START), data: [krakenCandle(START)] },
    { ...CANDLE, time: START + 1 },
  ],
  ["binance", "ticker", { e: "24hrTicker", E: TIME, s: "A", p: "0.5", c: "10", h: "99", l: "1" }, LAST],
  [
    "binance",
    "quotes",
    { stream: "a@bookTicker", data: { u: 4, s: "A", b: "8", B: "3", a: "10", A: "4" } },
    { ...MIDDLE, time: ARRIVAL },
  ],
  [
    "binance",
    "candles",
    { e: "kline", E: ARRIVAL, s: "A", k: { t: START, T: TIME, c: "10", h: "11", l: "7", x: true } },
    CANDLE,
  ],
  ["polygon", "quotes", [{ ev: "Q", sym: "A", bp: 8, ap: 10, t: TIME }], MIDDLE],
  ["polygon", "quotes", [{ ev: "XQ", pair: "A", bp: 8, ap: 10, t: TIME }], MIDDLE],
  ["polygon", "candles", [{ ev: "AM", sym: "A", o: 9, c: 10, h: 11, l: 7, s: START, e: TIME }], CANDLE],
  ["polygon", "candles", [{ ev: "XA", pair: "A", o: 9, c: 10, h: 11, l: 7, s: START, e: TIME }], CANDLE],
])("%s's %s", (format, channel, message, tick) => {
  it("give a tick where they are asked for, and are counted where trades are", () => {
    expect(decode(message, format, channel).decoded).toEqual([{ asset: "A", time: TIME, ...tick }]);
    const { decoded, ignored } = decode(message, format);
    expect([decoded, Object.values(ignored)]).toEqual([[], [1]]);
  });
});

it("Polygon's currencies and indices, which have no trades, are read by default", () => {
  const messages = [
    { ev: "C", p: "EUR/USD", b: 8, a: 10, t: TIME },
    { ev: "V", T: "I:SPX", val: 10, t: TIME },
  ];
  expect(decode(messages, "polygon").decoded).toEqual([
    { asset: "EUR/USD", time: TIME, price: 9 },
    { asset: "I:SPX", time: TIME, price: 10 },
  ]);
});

it("trades that do not set the last price are left out and counted", () => {
  const conditions = [
    undefined,
    [],
    [0],
    [14, 41],
    [8],
    [2],
    [14, 37],
    [12],
    [10],
    [52],
    [53, 41],
    [7],
    [22],
  ];
  const stocks = decode(
    conditions.map((c, at) => ({ ev: "T", sym: "A", p: at + 1, t: TIME, c })),
    "polygon",
  );
  expect([stocks.decoded.map(({ price }) => price), stocks.ignored]).toEqual([
    [1, 2, 3, 4, 5],
    { "special-trade": 8 },
  ]);

  const kinds = [undefined, "MARKET", "RPI", "INSURANCE_FUND", "ADL", "NA"];
  const futures = decode(
    kinds.map((X, at) => ({ e: "trade", s: "A", p: `${5 - at}`, T: TIME, X })),
    "binance",
  );
  expect([futures.decoded.map(({ price }) => price), futures.ignored]).toEqual([
    [5, 4, 3],
    { "special-trade": 3 },
  ]);
});

it("a quote that is one-sided or crossed is left out and counted", () => {
  const quotes = [{ bp: 0, ap: 10 }, { bp: 8 }, { bp: 11, ap: 10 }].map((sides) => ({
    ev: "Q",
    sym: "A",
    t: TIME,
    ...sides,
  }));
  expect(decode(quotes, "polygon", "quotes")).toEqual({ decoded: [], ignored: { "unusable-quote": 3 } });
});

it.each([
  [
    "coinbase",
    { type: "error", message: "Failed to subscribe", reason: "X is not\na valid product" },
    "Failed to subscribe: X is not a valid product",
  ],
  ["kraken", { method: "subscribe", success: false, error: "Already subscribed" }, "Already subscribed"],
  [
    "kraken",
    { event: "error", errorMessage: "Malformed request" },
    "Malformed request: is the address that of version 2?",
  ],
  ["binance", { code: 3, msg: "Invalid JSON" }, "Invalid JSON (code 3)"],
  [
    "polygon",
    [{ ev: "status", status: "max_connections", message: "Too many" }],
    "max_connections: Too many",
  ],
])("an error of %s is given in the vendor's words", (format, message, words) => {
  expect(decode(message, format).decoded).toMatchObject([
    { reason: "vendor-error", detail: `the vendor says: ${words}` },
  ]);
});

it.each([{ events: 7 }, { events: [null] }, { events: [{ trades: [null, 3] }] }])(
  "junk in %j is refused",
  (junk) => {
    const { decoded } = decode({ channel: "market_trades", ...junk }, "coinbase-advanced");
    expect(decoded[0]).toMatchObject({ reason: "malformed" });
  },
);
