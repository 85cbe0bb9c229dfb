import { once } from "node:events";
import { createServer } from "node:http";
import fc from "fast-check";
import { afterEach, describe, expect, it } from "vitest";
import { controlMessageSchema } from "../../src/server/protocol.js";
import { serverSettingsSchema } from "../../src/server/settings.js";
import { Hub } from "../../src/server/stream/hub.js";
import { View } from "../../src/server/view/view.js";
import { eventually, openStream } from "../support/service.js";
import { alert, deliveryOf, forecast, range } from "./events.js";

const cleanups = [];
afterEach(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});

/** A hub on real sockets, fed by hand. */
async function startHub(overrides = {}) {
  const settings = serverSettingsSchema.parse(overrides);
  const view = new View(settings.history);
  const disconnects = [];
  const sockets = [];
  const hub = new Hub({
    settings,
    view,
    isReady: () => true,
    onConflated: () => undefined,
    onDisconnect: (reason) => disconnects.push(reason),
  });
  const server = createServer().on("upgrade", (request, socket, head) => {
    sockets.push(socket);
    hub.accept(request, socket, head);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  cleanups.push(() => Promise.all([hub.close(), server.close()]));
  const connect = async (subscription = undefined, options = {}) => {
    const stream = await openStream(`http://127.0.0.1:${server.address().port}`, options);
    cleanups.push(stream.close);
    if (subscription) await stream.subscribe(subscription);
    return stream;
  };
  return { hub, connect, disconnects, sockets, publish: (...events) => view.apply(deliveryOf(events)) };
}

async function received(stream) {
  await stream.settle();
  return stream.messages.splice(0);
}

const SUBSCRIBED = { type: "subscribed", id: 1 };
const BUFFER_BYTES = 256 * 1024;
const padding = "x".repeat(20_000);

describe("a subscription", () => {
  it("is confirmed, then given each asset's latest event and firing alerts, then updates", async () => {
    const { connect, publish } = await startHub();
    publish(forecast("A", 1), alert("A", 1), forecast("A", 2), forecast("B", 1));
    const stream = await connect({ channels: ["forecast", "alert"], assets: ["*"] });
    publish(forecast("B", 2));
    const expected = [SUBSCRIBED, forecast("A", 2), alert("A", 1), forecast("B", 1), forecast("B", 2)];
    expect(await received(stream)).toEqual(expected);
  });

  it("gets only its own channels and names, and each event once however many patterns match", async () => {
    const { connect, publish } = await startHub();
    const stream = await connect({ channels: ["forecast"], assets: ["BTC/*", "^GSPC", "__proto__"] });
    await stream.subscribe({ id: 2, channels: ["forecast"], assets: ["*/USD"] });
    const alerts = await connect({ channels: ["alert"] });
    const names = ["BTC/USD", "^GSPC", "GSPC", "__proto__", "constructor", "ETH/USD"];
    publish(...names.map((name) => forecast(name, 1)), alert("^GSPC", 1));
    const assets = (await received(stream)).flatMap(({ asset }) => asset ?? []);
    expect(assets).toEqual(["BTC/USD", "^GSPC", "__proto__", "ETH/USD"]);
    expect(await received(alerts)).toEqual([SUBSCRIBED, alert("^GSPC", 1)]);
  });

  it("ends with unsubscribe", async () => {
    const { connect, publish } = await startHub();
    const stream = await connect({});
    await stream.ask({ op: "unsubscribe", id: 1 });
    publish(forecast("A", 1));
    expect(await received(stream)).toEqual([SUBSCRIBED, { type: "unsubscribed", id: 1 }]);
  });

  it("carries events of every frame size intact", async () => {
    const { connect, publish } = await startHub();
    const stream = await connect({});
    const bare = JSON.stringify(forecast("é", 1, { note: "" })).length + 1;
    const events = [125, 126, 65_535, 65_536].map((bytes) =>
      forecast("é", 1, { note: "x".repeat(bytes - bare) }),
    );
    publish(...events);
    expect(await received(stream)).toEqual([SUBSCRIBED, ...events]);
  });

  it("resumes after its last seq, or says that it cannot and gives the latest", async () => {
    const { connect, publish } = await startHub({ history: { events: 4 } });
    publish(forecast("A", 1), forecast("A", 2), alert("A", 2), forecast("A", 3));
    publish(...range(1, 9).map((seq) => forecast("B", seq)));
    const resume = [
      { asset: "A", seq: 2 },
      { asset: "B", seq: 2 },
      { asset: "C", seq: 5 },
    ];
    expect(await received(await connect({ resume }))).toEqual([
      SUBSCRIBED,
      { type: "resume-failed", id: 1, asset: "B", reason: "expired" },
      { type: "resume-failed", id: 1, asset: "C", reason: "unknown" },
      alert("A", 2),
      forecast("A", 3),
      forecast("B", 9),
    ]);
  });

  it("gets the whole of a resume that is far larger than its buffer", async () => {
    const { connect, publish } = await startHub({ limits: { clientBufferBytes: BUFFER_BYTES } });
    publish(...range(1, 500).map((seq) => forecast("A", seq, { padding })));
    const stream = await connect({ resume: [{ asset: "A", seq: 0 }] });
    await stream.settle();
    expect(stream.ofType("forecast").map(({ seq }) => seq)).toEqual(range(1, 500));
  });
});

describe("a client that does not read", () => {
  it("holds a bounded buffer and delays nobody, then gets every alert, a notice and the latest forecast", async () => {
    const { connect, publish, sockets } = await startHub({ limits: { clientBufferBytes: BUFFER_BYTES } });
    const [stalled, reader] = [await connect({}), await connect({})];
    stalled.socket.pause();
    // 24 MB, which is several times what the kernel's buffers take.
    const seqs = range(1, 1200);
    for (const seq of seqs) {
      publish(forecast("A", seq, { padding }), alert("A", seq));
      await reader.waitFor((message) => message.seq === seq, 2 * seq - 1);
      expect(sockets[0].writableLength).toBeLessThan(2 * BUFFER_BYTES);
    }
    expect(reader.ofType("forecast").map(({ seq }) => seq)).toEqual(seqs);

    stalled.socket.resume();
    await stalled.settle();
    const skipped = stalled.ofType("conflated").reduce((sum, notice) => sum + notice.skipped, 0);
    expect(skipped).toBeGreaterThan(0);
    expect(stalled.ofType("forecast")).toHaveLength(seqs.length - skipped);
    expect(stalled.ofType("forecast").at(-1).seq).toBe(1200);
    expect(stalled.ofType("alert").map(({ seq }) => seq)).toEqual(seqs);
  });

  it("is disconnected with 1013, with no hole in its alerts, once they no longer fit", async () => {
    const { connect, publish, disconnects } = await startHub({ limits: { clientBufferBytes: BUFFER_BYTES } });
    const stalled = await connect({});
    stalled.socket.pause();
    for (const seq of range(1, 1200)) publish(alert("A", seq, "firing", { padding }));
    expect(disconnects).toEqual(["slow"]);
    stalled.socket.resume();
    expect(await stalled.closed).toBe(1013);
    const seqs = stalled.ofType("alert").map(({ seq }) => seq);
    expect(seqs).toEqual(range(1, seqs.length));
  });

  it("is dropped when it answers no pings, while one that does gets heartbeats", async () => {
    const { connect, disconnects, hub } = await startHub({ heartbeat: "50ms" });
    const [, lively] = [await connect({}, { autoPong: false }), await connect()];
    await eventually(() => hub.size === 1);
    expect(disconnects).toEqual(["silent"]);
    expect(await lively.waitFor(({ type }) => type === "heartbeat")).toMatchObject({ ready: true });
  });
});

describe("a client's messages", () => {
  it.each([
    ["broken JSON", "{", /not valid JSON/],
    ["an unknown channel", { op: "subscribe", channels: ["forecasts"] }, /channels\[0\]/],
    ["a misspelt key", { op: "subscribe", asset: ["A"] }, /unknown key "asset"/],
    ["deep nesting", "[".repeat(100_000), /nested more than 32 deep/],
    ["a long name", { op: "subscribe", assets: ["x".repeat(129)] }, /assets\[0\].*128/],
    [
      "too many names",
      { op: "subscribe", id: 1, assets: range(1, 201).map(String) },
      /at most 200 asset names/,
    ],
    [
      "too many wildcards",
      { op: "subscribe", id: 1, assets: range(1, 101).map((n) => `${n}*`) },
      /at most 100/,
    ],
    ["too many subscriptions", { op: "subscribe", id: 2 }, /at most 1 subscriptions/],
  ])("with %s get an error and leave the subscription as it was", async (_, message, expected) => {
    const { connect, publish } = await startHub({ limits: { subscriptions: 1, patterns: 200 } });
    const stream = await connect({});
    expect((await stream.ask(message)).message).toMatch(expected);
    publish(forecast("A", 1));
    expect((await received(stream)).at(-1)).toEqual(forecast("A", 1));
  });

  it("close the connection with 1009 when too large, and with 1008 when too many", async () => {
    const { connect } = await startHub({ limits: { messageBytes: 1000 } });
    const [large, many] = [await connect(), await connect()];
    large.socket.send("x".repeat(1001));
    for (const _ of range(1, 1001)) many.socket.ping();
    expect([await large.closed, await many.closed]).toEqual([1009, 1008]);
  });

  it("always get a well-formed answer, whatever they hold", async () => {
    const { connect, publish } = await startHub();
    publish(forecast("A", 1));
    const stream = await connect();
    const name = fc.oneof(fc.constantFrom("A", "*", "__proto__"), fc.string({ unit: "binary" }));
    const orAnything = (usual) => fc.oneof({ weight: 4, arbitrary: usual }, fc.jsonValue());
    const request = fc.record(
      {
        op: orAnything(fc.constantFrom("subscribe", "unsubscribe")),
        id: orAnything(fc.nat(3)),
        channels: orAnything(fc.subarray(["forecast", "alert", "portfolio"])),
        assets: orAnything(fc.array(name)),
        resume: orAnything(fc.array(fc.record({ asset: name, seq: fc.nat(2) }))),
      },
      { requiredKeys: ["op"] },
    );
    const message = fc.oneof(
      fc.string({ unit: "binary" }),
      fc.json(),
      request.map(JSON.stringify),
      request.map(JSON.stringify),
    );
    await fc.assert(
      fc.asyncProperty(message, async (text) => void controlMessageSchema.parse(await stream.ask(text))),
      { seed: 4, numRuns: 600 },
    );
    expect(stream.ofType("subscribed").length).toBeGreaterThan(20);
  });
});
