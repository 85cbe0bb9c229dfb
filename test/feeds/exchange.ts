// Loopback servers that speak as each vendor's documentation says it does. No vendor is ever reached.
import { createHmac, generateKeyPairSync, verify } from "node:crypto";
import { once } from "node:events";
import { onTestFinished } from "vitest";
import { WebSocketServer } from "ws";

const iso = (time) => new Date(time).toISOString().replace("Z", "000Z");
const same = (first, second) => JSON.stringify(first) === JSON.stringify(second);

const KEY = "k3y-0123456789-abcdefghij";
const SECRET = Buffer.from("a secret of Coinbase Exchange").toString("base64");
const PAIR = generateKeyPairSync("ec", { namedCurve: "P-256" });

export function isSignedToken(jwt, publicKey, name) {
  const [header, claims, signature] = jwt.split(".");
  const [{ alg, kid, nonce }, { iss, sub, exp }] = [header, claims].map((part) =>
    JSON.parse(Buffer.from(part, "base64url").toString()),
  );
  const key = { key: publicKey, dsaEncoding: "ieee-p1363" as const };
  const isSigned = verify(
    { ES256: "sha256", EdDSA: null }[alg],
    Buffer.from(`${header}.${claims}`),
    key,
    Buffer.from(signature, "base64url"),
  );
  return (
    isSigned && kid === name && sub === name && iss === "cdp" && nonce.length > 0 && exp > Date.now() / 1000
  );
}

/**
 * For each vendor, `answer` gives the replies to a client's message and sets `peer.subscribed` if it is the right
 * one; `refusal` is its answer to a bad login, which quotes the request; `trades` gives the messages for trades.
 */
export const VENDORS = {
  coinbase: {
    symbol: "BTC-USD",
    env: { TAILWATCH_FEED_KEY: KEY, TAILWATCH_FEED_SECRET: SECRET, TAILWATCH_FEED_PASSPHRASE: "open sesame" },
    refusal: (request) => ({
      type: "error",
      message: "Authentication Failed",
      reason: JSON.stringify(request),
    }),
    words: "Authentication Failed",
    answer({ type, product_ids, channels, key, passphrase, timestamp, signature }, peer) {
      const expected = createHmac("sha256", "a secret of Coinbase Exchange").update(
        `${timestamp}GET/users/self/verify`,
      );
      const isLoggedIn =
        key === KEY && passphrase === "open sesame" && signature === expected.digest("base64");
      peer.subscribed =
        isLoggedIn &&
        same([type, product_ids, channels], ["subscribe", ["BTC-USD"], ["matches", "heartbeat"]]);
      return [{ type: "subscriptions", channels: channels.map((name) => ({ name, product_ids })) }];
    },
    heartbeat: () => ({
      type: "heartbeat",
      sequence: 90,
      last_trade_id: 20,
      product_id: "BTC-USD",
      time: iso(Date.now()),
    }),
    trades: (trades, isSnapshot) =>
      trades.map(({ id, time, price }) => ({
        type: isSnapshot ? "last_match" : "match",
        trade_id: id,
        sequence: 7 * id,
        time: iso(time),
        product_id: "BTC-USD",
        size: "0.5",
        price: String(price),
        side: "sell",
      })),
  },
  "coinbase-advanced": {
    symbol: "BTC-USD",
    env: {
      TAILWATCH_FEED_KEY: KEY,
      TAILWATCH_FEED_SECRET: PAIR.privateKey
        .export({ type: "sec1", format: "pem" })
        .toString()
        .replaceAll("\n", "\\n"),
    },
    refusal: ({ jwt }) => ({ type: "error", message: `authentication failure: ${jwt}` }),
    words: "authentication failure",
    answer({ type, channel, product_ids, jwt }, peer) {
      if (type !== "subscribe" || !isSignedToken(jwt, PAIR.publicKey, KEY)) return [];
      peer.hasTrades ||= channel === "market_trades" && same(product_ids, ["BTC-USD"]);
      peer.subscribed = peer.hasTrades && channel === "heartbeats";
      return [advanced(peer, "subscriptions", { subscriptions: { [channel]: product_ids ?? [channel] } })];
    },
    heartbeat: (peer) => advanced(peer, "heartbeats", { heartbeat_counter: "3049" }),
    trades: (trades, isSnapshot, peer) => [
      advanced(peer, "market_trades", {
        type: isSnapshot ? "snapshot" : "update",
        trades: trades
          .map(({ id, time, price }) => ({
            trade_id: String(id),
            product_id: "BTC-USD",
            price: String(price),
            size: "0.3",
            side: "BUY",
            time: iso(time),
          }))
          .reverse(),
      }),
    ],
  },
  kraken: {
    symbol: "BTC/USD",
    greeting: { channel: "status", type: "update", data: [{ api_version: "v2", system: "online" }] },
    refusal: () => ({ method: "subscribe", success: false, error: "EGeneral:Permission denied" }),
    words: "Permission denied",
    answer({ method, params }, peer) {
      peer.subscribed =
        method === "subscribe" && params.channel === "trade" && params.symbol.includes("BTC/USD");
      return params.symbol.map((symbol) =>
        symbol === "BTC/USD"
          ? { method, success: true, result: { channel: "trade", symbol } }
          : { method, success: false, symbol, error: `Currency pair not supported ${symbol}` },
      );
    },
    heartbeat: () => ({ channel: "heartbeat" }),
    trades: (trades, isSnapshot) => [
      {
        channel: "trade",
        type: isSnapshot ? "snapshot" : "update",
        data: trades.map(({ id, time, price }) => ({
          symbol: "BTC/USD",
          side: "buy",
          price,
          qty: 1,
          ord_type: "market",
          trade_id: id,
          timestamp: iso(time),
        })),
      },
    ],
  },
  binance: {
    symbol: "BTCUSDT",
    refusal: () => ({ error: { code: 2, msg: "Invalid request: not permitted" }, id: 1 }),
    words: "not permitted",
    answer({ method, params, id }, peer) {
      peer.subscribed = peer.path === "/ws" && same([method, params], ["SUBSCRIBE", ["btcusdt@trade"]]);
      return [{ result: null, id }];
    },
    trades: (trades) =>
      trades.map(({ id, time, price }) => ({
        e: "trade",
        E: time + 3,
        s: "BTCUSDT",
        t: id,
        p: String(price),
        q: "1",
        T: time,
        m: true,
      })),
  },
  polygon: {
    symbol: "BTC-USD",
    path: "/crypto",
    env: { TAILWATCH_FEED_KEY: KEY },
    greeting: [{ ev: "status", status: "connected", message: "Connected Successfully" }],
    refusal: ({ params }) => [
      { ev: "status", status: "auth_failed", message: `authentication failed for ${params}` },
    ],
    words: "auth_failed",
    answer({ action, params }, peer) {
      if (action === "auth" && params === KEY) {
        peer.isLoggedIn = true;
        return [[{ ev: "status", status: "auth_success", message: "authenticated" }]];
      }
      peer.subscribed = peer.isLoggedIn && action === "subscribe" && params === "XT.BTC-USD";
      return [[{ ev: "status", status: "success", message: `subscribed to: ${params}` }]];
    },
    trades: (trades) => [
      trades.map(({ id, time, price }) => ({
        ev: "XT",
        pair: "BTC-USD",
        p: price,
        t: time,
        s: 1,
        c: [2],
        i: String(id),
        x: 1,
      })),
    ],
  },
};

function advanced(peer, channel, event) {
  return {
    channel,
    client_id: "",
    timestamp: iso(Date.now()),
    sequence_num: peer.sequence++,
    events: [event],
  };
}

/** What must be in no log and no answer. `eyJ` opens every JSON web token. */
export const SECRETS = [KEY, SECRET, "open sesame", "eyJ"];

/**
 * `script` is given each peer that has subscribed. The first `refusals` connections are refused. Other options
 * go to the server.
 */
export async function startExchange(vendor, script, { refusals = 0, ...options } = {}) {
  const server = new WebSocketServer({ host: "127.0.0.1", port: 0, ...options });
  const peers = [];
  server.on("connection", (socket, { url, headers }) => {
    const send = (message) => socket.send(typeof message === "string" ? message : JSON.stringify(message));
    const peer = {
      socket,
      send,
      headers,
      path: url,
      sequence: 0,
      received: [],
      subscribed: false,
      trade: (trades, isSnapshot = false) => vendor.trades(trades, isSnapshot, peer).forEach(send),
      /** Cuts the connection without a goodbye, once the client has read all that was sent. */
      drop: () => socket.once("pong", () => socket.terminate()).ping(),
    };
    const isRefused = peers.push(peer) <= refusals;
    socket.on("error", () => undefined);
    if (vendor.greeting) send(vendor.greeting);
    socket.on("message", (data) => {
      const request = /^[[{]/.test(data.toString()) ? JSON.parse(data.toString()) : data.toString();
      peer.received.push(request);
      if (isRefused) return send(vendor.refusal(request));
      if (peer.subscribed) return;
      vendor.answer(request, peer).forEach(send);
      if (peer.subscribed) script(peer, peers.filter(({ subscribed }) => subscribed).length);
    });
    const beat = setInterval(() => peer.subscribed && vendor.heartbeat && send(vendor.heartbeat(peer)), 1000);
    socket.on("close", () => clearInterval(beat));
  });
  await once(server, "listening");
  onTestFinished(() => {
    for (const socket of server.clients) socket.terminate();
    server.close();
  });
  const { port } = server.address() as { port: number };
  return { url: `ws://127.0.0.1:${port}${vendor.path ?? ""}`, peers, open: () => server.clients.size };
}
