import { generateKeyPairSync } from "node:crypto";
import { describe, expect, it, onTestFinished } from "vitest";
import { advancedLogin } from "../../src/feeds/coinbase-login.js";
import { LiveFeed, pauseAfter } from "../../src/feeds/live-feed.js";
import { liveFeedSchema } from "../../src/feeds/settings.js";
import { createTickDecoder, encodeTick } from "../../src/market/feeds.js";
import { StoredPartition } from "../support/engine.js";
import { eventually } from "../support/service.js";
import { isSignedToken, startExchange, VENDORS } from "./exchange.js";
import { tradesOf } from "./rough-day.js";

const { kraken, binance, polygon } = VENDORS;
const TRADES = tradesOf("A");

function feedOf(settings, options = {}) {
  const [sent, notes] = [[], []];
  const feed = new LiveFeed({
    settings: liveFeedSchema.parse(settings),
    settingsOf: undefined,
    send: async (inputs) => void sent.push(...inputs),
    report: (level, text) => notes.push(`${level}: ${text}`),
    ...options,
  });
  return { feed, sent, notes };
}

function read(settings, options = {}) {
  const parts = feedOf(settings, options);
  const stopping = new AbortController();
  const running = parts.feed.run(stopping.signal);
  const stop = () => {
    stopping.abort();
    return running;
  };
  onTestFinished(() => stop().catch(() => undefined));
  const until = (test) =>
    eventually(() => test(parts.feed.status()) && parts.feed.status(), "the feed's status");
  return { ...parts, running, stop, until };
}

describe("a gap in the sequence", () => {
  it("of trade ids is counted and logged, across a reconnection too", async () => {
    const { url } = await startExchange(kraken, (peer, turn) => {
      peer.trade(
        turn === 1 ? [...TRADES.slice(0, 5), ...TRADES.slice(8, 10)] : TRADES.slice(30, 32),
        turn > 1,
      );
      if (turn === 1) peer.drop();
    });
    const { until, notes } = read({ url, format: "kraken", symbols: ["BTC/USD"] });
    expect(await until(({ ticks }) => ticks === 9)).toMatchObject({ gaps: 2, missed: 23 });
    expect(notes).toContain(
      `warn: a gap in the feed's sequence: 3 trades of "BTC/USD" missed after number 1004`,
    );
  });

  it("of Advanced Trade's messages is counted", async () => {
    const vendor = VENDORS["coinbase-advanced"];
    const { url } = await startExchange(vendor, (peer) => {
      peer.sequence += 4;
      peer.trade(TRADES.slice(0, 2));
    });
    const { TAILWATCH_FEED_KEY: key, TAILWATCH_FEED_SECRET: secret } = vendor.env;
    const { until } = read({ url, format: "coinbase-advanced", symbols: ["BTC-USD"], key, secret });
    expect(await until(({ ticks }) => ticks === 2)).toMatchObject({ gaps: 1, missed: 4 });
  });

  it("is not seen in a print that is left out, nor a repeat in ids that start afresh", async () => {
    const { url } = await startExchange(binance, (peer) => {
      const [first, offBook, third] = binance.trades(TRADES.slice(0, 3));
      [first, { ...offBook, X: "NA", p: "0" }, third].forEach(peer.send);
      peer.trade(TRADES.slice(3, 5).map((trade) => ({ ...trade, id: trade.id - 1000 })));
    });
    const status = await read({ url, format: "binance", symbols: ["btcusdt"] }).until(
      ({ ticks }) => ticks === 4,
    );
    expect(status).toMatchObject({ gaps: 0, silent: [] });
    expect(status.ignored).toEqual({ status: 1, "special-trade": 1 });
  });
});

it("the move across an outage is a gap, also by way of a topic and a restart, and a thin market's is not", async () => {
  const [before, after] = [[...TRADES.slice(0, 20), ...TRADES.slice(30, 60)], TRADES.slice(80, 90)];
  const { url } = await startExchange(kraken, (peer, turn) => {
    peer.trade(turn === 1 ? before : after);
    if (turn === 1) peer.drop();
  });
  const { until, sent } = read({ url, format: "kraken", symbols: ["BTC/USD"] });
  await until(() => sent.length === 60);
  const partition = new StoredPartition();
  for (const tick of sent) {
    const inputs = [];
    createTickDecoder().decodeText(encodeTick(tick), inputs);
    await partition.process(inputs);
    partition.restart();
  }
  const move = Math.log(after[1].price / before.at(-1).price);
  expect(partition.events("gap")).toMatchObject([
    { asOf: new Date(after[1].time).toISOString(), return: move },
  ]);
});

it("one unknown symbol is shown, and the others are read on", async () => {
  const { url, peers } = await startExchange(kraken, (peer) => peer.trade(TRADES.slice(0, 3)));
  const { until } = read({ url, format: "kraken", symbols: ["NO/PE", "BTC/USD"] });
  expect(await until(({ ignored }) => ignored.heartbeat >= 3)).toMatchObject({
    state: "connected",
    ticks: 3,
    silent: ["NO/PE"],
    error: { text: expect.stringContaining("not supported NO/PE") },
  });
  expect(peers).toHaveLength(1);
});

it("a refused handshake is shown without the address's key, and ends a feed that may give up", async () => {
  const { url } = await startExchange(binance, () => undefined, { verifyClient: () => false });
  const { running, notes } = read({ url: `${url}/{key}?token=hunter2`, key: "s3cret" }, { mostRefusals: 2 });
  await expect(running).rejects.toThrow(`${url} refused 2 attempts: the vendor answered HTTP 401`);
  expect(notes).toEqual([
    expect.stringMatching(/^error: the feed at ws:\/\/[\d.:]+ was refused: the vendor answered HTTP 401;/),
  ]);
});

describe("a silent connection", () => {
  it.each([
    ["answers no ping", "binance", binance, { autoPong: false }],
    ["answers pings but has lost its heartbeat", "kraken", { ...kraken, heartbeat: undefined }, {}],
  ])("that %s is replaced", async (_, format, vendor, options) => {
    const { url } = await startExchange(vendor, () => undefined, options);
    const { until, notes } = read({ url, format, symbols: [vendor.symbol], timeout: "300ms" });
    await until(({ reconnects }) => reconnects > 0);
    expect(notes.join()).toContain("came for 0.3 s");
  });

  it("of a quiet market is kept alive", async () => {
    let pings = 0;
    const { url } = await startExchange(binance, (peer) => peer.socket.on("ping", () => pings++));
    const { until } = read({ url, format: "binance", symbols: ["BTCUSDT"], timeout: "1500ms" });
    expect(await until(() => pings >= 5)).toMatchObject({ state: "connected", reconnects: 0 });
  });
});

it("the pause before a reconnection doubles to a minute, and half of it is chance", () => {
  expect([0, 1, 2, 7, 5000].map((failures) => [pauseAfter(failures, 0), pauseAfter(failures, 1)])).toEqual([
    [250, 500],
    [500, 1000],
    [1000, 2000],
    [30_000, 60_000],
    [30_000, 60_000],
  ]);
});

it("a full queue drops its oldest ticks and counts them, and a stop hands on the rest", async () => {
  const { url } = await startExchange(binance, (peer) => peer.trade(TRADES));
  const sent = [];
  let unblock;
  const blocked = new Promise((resolve) => (unblock = resolve));
  const send = (inputs) => blocked.then(() => void sent.push(...inputs));
  const { until, stop, notes } = read({ url, format: "binance", symbols: ["BTCUSDT"], queue: 100 }, { send });
  const { queued, shed } = await until(({ ticks }) => ticks === TRADES.length);
  const stopped = stop();
  unblock();
  await stopped;
  expect(queued).toBeLessThanOrEqual(100);
  expect(sent.length + shed).toBe(TRADES.length);
  expect(sent.slice(-90).map(({ time }) => time)).toEqual(TRADES.slice(-90).map(({ time }) => time));
  const follows = sent.map(({ time }, at) => time - sent[at - 1]?.time === 30_000);
  expect(sent.map(({ afterOutage }) => !afterOutage)).toEqual(follows);
  expect(notes.filter((note) => note.includes("queue is full"))).toHaveLength(1);
});

it("any other WebSocket is read by a subscription and a field mapping", async () => {
  const vendor = {
    answer(request, peer) {
      peer.subscribed = request.op === "subscribe" && request.topic === "fills.B";
      return [{ op: "ack" }];
    },
  };
  const fill = ({ id, time, price }) => ({
    topic: "fills",
    data: [{ sym: "A", at: time, px: price, n: id }],
  });
  const { url, peers } = await startExchange(vendor, (peer, turn) => {
    [...TRADES.slice(0, turn + 1).map(fill), "pong"].forEach(peer.send);
    if (turn === 1) peer.send({ problem: "the key pw is suspended" });
  });
  const { until, sent } = read({
    url: `${url}/?key={key}`,
    key: "a&b",
    secret: "pw",
    symbols: ["A", "B"],
    headers: { authorization: "Bearer {secret}" },
    subscribe: [
      { op: "login", args: ["{key}", "{symbols}"], all: "{symbols}" },
      { op: "subscribe", topic: "fills.{symbol}" },
    ],
    ping: "ping",
    timeout: "3s",
    fields: {
      where: { topic: "fills" },
      records: "data",
      asset: "sym",
      time: "at",
      price: "px",
      id: "n",
      error: "problem",
    },
  });
  const status = await until(({ ticks }) => ticks === 3 && peers[1].received.includes("ping"));
  expect(status.ignored.repeat).toBe(2);
  expect(peers[0]).toMatchObject({ path: "/?key=a%26b", headers: { authorization: "Bearer pw" } });
  expect(peers[0].received.slice(0, 2)).toEqual([
    { op: "login", args: ["a&b", "A", "B"], all: ["A", "B"] },
    { op: "subscribe", topic: "fills.A" },
  ]);
  expect(sent.map((input) => input.detail ?? input.time)).toEqual([
    TRADES[0].time,
    TRADES[1].time,
    "the vendor says: the key *** is suspended",
    TRADES[2].time,
  ]);
});

it("streams named in Binance's address are read whatever their kind, and a repeated candle is dropped", async () => {
  const { url, peers } = await startExchange(binance, () => undefined);
  const { until, sent } = read({ url: `${url}/ws/btcusdt@kline_1m`, format: "binance" });
  await until(({ state }) => state === "connected");
  const { time } = TRADES[0];
  for (const x of [false, true, true])
    peers[0].send({ e: "kline", E: time, s: "BTCUSDT", k: { T: time, c: "2", h: "3", l: "1", x } });
  expect((await until(({ ignored }) => ignored.repeat)).ignored).toEqual({ "open-candle": 1, repeat: 1 });
  expect([sent, peers[0].received]).toEqual([
    [{ asset: "BTCUSDT", time, price: 2, high: 3, low: 1, afterOutage: true }],
    [],
  ]);
});

it.each([
  ["kraken", "quotes", "BTC/USD", "", { params: { channel: "ticker", event_trigger: "bbo" } }],
  ["kraken", "candles", "BTC/USD", "", { params: { channel: "ohlc", interval: 1 } }],
  ["binance", "quotes", "BTCUSDT", "", { params: ["btcusdt@bookTicker"] }],
  ["coinbase", "ticker", "BTC-USD", "", { channels: ["ticker", "heartbeat"] }],
  ["polygon", "candles", "BRK.B", "/stocks", { params: "AM.BRK.B" }],
  ["polygon", "trades", "EUR/USD", "", { params: "C.EUR/USD" }],
])("%s is asked for %s by its own name", async (format, channel, symbol, path, request) => {
  const { url, peers } = await startExchange({ ...VENDORS[format], path }, () => undefined);
  const key = format === "polygon" ? polygon.env.TAILWATCH_FEED_KEY : undefined;
  await read({ url, format, channel, symbols: [symbol], key }).until(({ state }) => state === "connected");
  expect(peers[0].received.at(-1)).toMatchObject(request);
});

it("an Ed25519 key signs Advanced Trade's token too", () => {
  const { privateKey, publicKey } = generateKeyPairSync("ed25519");
  const { d, x } = privateKey.export({ format: "jwk" });
  const secret = Buffer.concat([d, x].map((half) => Buffer.from(half, "base64url"))).toString("base64");
  expect(
    isSignedToken(advancedLogin(liveFeedSchema.parse({ key: "name", secret })).jwt, publicKey, "name"),
  ).toBe(true);
});

it.each([
  [{ format: "kraken" }, "--symbols"],
  [{ symbols: ["A"] }, "name the vendor with --feed"],
  [{ format: "polygon", symbols: ["A"] }, "TAILWATCH_FEED_KEY"],
  [{ format: "polygon", symbols: ["A"], key: "k", channel: "ticker" }, 'no channel "ticker" for stocks'],
  [{ format: "coinbase", symbols: ["A"], channel: "candles" }, "streams no candles"],
  [{ format: "coinbase", symbols: ["A"], key: "k" }, "TAILWATCH_FEED_PASSPHRASE"],
  [{ format: "coinbase-advanced", symbols: ["A"], key: "k", secret: "junk" }, "neither an EC private key"],
  [{ subscribe: { token: "{secret}" } }, "set TAILWATCH_FEED_SECRET"],
  [{ headers: { a: "{key}" }, key: "line\nbreak" }, "feed.headers"],
  [{ url: "http://127.0.0.1:1" }, "ws:// or wss://"],
  [{ url: undefined, format: "kraken", symbols: ["A"] }, "needs the feed's ws://"],
])("%j is refused before any connection", (settings, message) => {
  expect(() => feedOf({ url: "ws://127.0.0.1:1", ...settings })).toThrow(message);
});
