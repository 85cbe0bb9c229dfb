import { execFile } from "node:child_process";
import { once } from "node:events";
import { connect as connectTcp, createServer } from "node:net";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { WebSocketServer } from "ws";
import { connect } from "../../src/client/index.js";
import { BAR_FEED_CONFIG, barFeed } from "../support/bar-feed.js";
import { scratchFolder } from "../support/cli.js";
import { eventually, startServe } from "../support/service.js";

const TOKEN = "a/token+with=awkward;characters";

function listen(url, options = {}) {
  const events = [];
  const notices = [];
  const stream = connect({
    url,
    token: TOKEN,
    onEvent: (event) => events.push(event),
    onNotice: (notice) => notices.push(notice),
    ...options,
  });
  onTestFinished(() => stream.close());
  const noticed = (type) => notices.filter((notice) => notice.type === type);
  return {
    stream,
    events,
    noticed,
    seqs: () => events.filter(({ type }) => type === "forecast").map(({ seq }) => seq),
    until: (type, times = 1) => eventually(() => noticed(type)[times - 1], `a notice of type ${type}`),
  };
}

/** Stands between client and service, to break the connection as a network would. */
async function startRelay(port) {
  const sockets = new Set();
  let isDown = false;
  const server = createServer((near) => {
    if (isDown) return near.destroy();
    const far = connectTcp(port, "127.0.0.1");
    for (const socket of [near, far]) sockets.add(socket.on("error", () => undefined));
    near.pipe(far).pipe(near);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const cut = () => {
    isDown = true;
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(() => {
    cut();
    server.close();
  });
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    cut,
    mend: () => (isDown = false),
    mute: () => sockets.forEach((socket) => void socket.unpipe()),
  };
}

const range = (first, last) => Array.from({ length: last - first + 1 }, (_, index) => first + index);

describe("the stream client, against the service", () => {
  let service;
  const send = async (asset, ticks) => {
    await service.post("/v1/ticks", ticks);
    return (await service.get(`/v1/assets/${asset}`)).body.seq;
  };

  beforeAll(async () => {
    const server = { tokens: { write: [TOKEN] }, heartbeat: "200ms", history: { events: 50 } };
    const alerts = [{ rule: "var-limit", side: "left", above: 1e-6 }];
    service = await startServe({ token: TOKEN, config: { ...BAR_FEED_CONFIG, server, alerts } });
  });
  afterAll(() => service.stop());

  it("delivers each forecast once and in order across a cut connection", async () => {
    const next = barFeed(["CUT"]);
    const first = await send("CUT", next(40));
    const relay = await startRelay(service.port);
    const client = listen(relay.url, { assets: ["CUT"] });
    await eventually(() => client.seqs().includes(first));
    relay.cut();
    await client.until("disconnected");
    await send("CUT", next(10));
    relay.mend();
    await client.until("connected", 2);
    const last = await send("CUT", next(5));
    await eventually(() => client.seqs().includes(last));

    expect(client.seqs()).toEqual(range(first, first + 15));
    expect(client.noticed("resume-failed")).toEqual([]);
    expect(client.stream.positions()).toMatchObject([{ asset: "CUT", seq: last }]);
  });

  it("says so when the missed events are no longer kept, and does not repeat a firing alert", async () => {
    const next = barFeed(["LONG"]);
    const first = await send("LONG", next(40));
    const relay = await startRelay(service.port);
    const client = listen(relay.url, { assets: ["LONG"] });
    await eventually(() => client.events.some(({ type }) => type === "alert"));
    relay.cut();
    await send("LONG", next(80));
    relay.mend();
    await client.until("resume-failed");
    const last = await send("LONG", next(1));
    await eventually(() => client.seqs().includes(last));

    expect(client.noticed("resume-failed")).toEqual([
      { type: "resume-failed", asset: "LONG", reason: "expired" },
    ]);
    expect(client.seqs()).toEqual([first, first + 80, first + 81]);
    expect(client.events.filter(({ type }) => type === "alert")).toHaveLength(1);
  });

  it("says so when an asset first appeared during the break", async () => {
    const relay = await startRelay(service.port);
    const client = listen(relay.url, { assets: ["NEW"] });
    await client.until("connected");
    relay.cut();
    await send("NEW", barFeed(["NEW"])(40));
    relay.mend();

    expect(await client.until("resume-failed")).toMatchObject({ asset: "NEW", reason: "new" });
  });

  it("gives an alerts-only client the first alert of a name, though it came and went during the break", async () => {
    const relay = await startRelay(service.port);
    const client = listen(relay.url, { channels: ["alert"], assets: ["book"] });
    await client.until("heartbeat");
    relay.cut();
    await service.put("/v1/portfolios/book", { weights: { HELD: 1 }, limits: [{ threshold: 1e-9 }] });
    await send("HELD", barFeed(["HELD"])(80));
    await service.request("DELETE", "/v1/portfolios/book");
    relay.mend();
    await eventually(() => client.events.length >= 2);

    expect(client.events.map(({ state }) => state)).toEqual(["firing", "resolved"]);
    expect(client.noticed("resume-failed")).toEqual([]);
  });

  it("tells an alerts-only client when a restart may have hidden an alert", async () => {
    const folder = scratchFolder();
    onTestFinished(folder.remove);
    const options = {
      dataDir: folder.path,
      config: {
        ...BAR_FEED_CONFIG,
        alerts: [{ rule: "var-limit", above: 1e-6 }],
        server: { heartbeat: "200ms" },
      },
    };
    const first = await startServe(options);
    const relay = await startRelay(first.port);
    const client = listen(relay.url, { channels: ["alert"] });
    await client.until("heartbeat");
    relay.cut();
    await first.post("/v1/ticks", barFeed(["A"])(40));
    await first.stop();
    onTestFinished((await startServe({ ...options, port: first.port })).kill);
    relay.mend();

    expect(await client.until("resume-failed")).toEqual({ type: "resume-failed", reason: "expired" });
  });

  it("carries on from saved positions, and starts over from one that the service never reached", async () => {
    const last = await send("SAVED", barFeed(["SAVED"])(40));
    const behind = listen(service.url, { assets: ["SAVED"], resume: [{ asset: "SAVED", seq: last - 3 }] });
    const ahead = listen(service.url, { assets: ["SAVED"], resume: [{ asset: "SAVED", seq: last + 9 }] });
    await eventually(() => behind.seqs().includes(last) && ahead.seqs().includes(last));

    expect(behind.seqs()).toEqual(range(last - 2, last));
    expect(ahead.noticed("resume-failed").map(({ reason }) => reason)).toEqual(["unknown"]);
    expect(ahead.stream.positions()).toMatchObject([{ asset: "SAVED", seq: last }]);
  });

  it("replaces a connection that has gone silent without closing", async () => {
    const relay = await startRelay(service.port);
    const client = listen(relay.url, { assets: ["NONE"], silenceMs: 1500 });
    await client.until("heartbeat");
    const connections = client.noticed("connected").length;
    relay.mute();
    await client.until("connected", connections + 1);

    expect(client.noticed("disconnected").at(-1).reason).toBe("nothing was heard for 1.5 s");
  });

  it("waits longer after each failed attempt", async () => {
    const relay = await startRelay(service.port);
    relay.cut();
    const client = listen(relay.url);
    await client.until("disconnected", 4);

    for (const [attempt, { retryInMs }] of client.noticed("disconnected").slice(0, 4).entries()) {
      expect(retryInMs).toBeGreaterThanOrEqual(125 * 2 ** attempt);
      expect(retryInMs).toBeLessThanOrEqual(250 * 2 ** attempt);
    }
  });

  it("gives up with the cause when the token or the subscription is refused", async () => {
    const stranger = listen(service.url, { token: "not-the-token-at-all" });
    const muddled = listen(service.url, { channels: ["forcast"] });

    expect(await stranger.until("refused")).toMatchObject({ cause: "token" });
    expect(await muddled.until("refused")).toMatchObject({
      cause: "request",
      message: expect.stringContaining("channels"),
    });
    expect([...stranger.noticed("disconnected"), ...muddled.noticed("disconnected")]).toEqual([]);
  });

  it("learns why a handshake failed on Node's own WebSocket too", async () => {
    const relay = await startRelay(service.port);
    relay.cut();
    const script = `
      const { connect } = await import("${new URL("../../dist/client/index.js", import.meta.url)}");
      for (const url of process.argv.slice(1)) {
        const notice = await new Promise((onNotice) => connect({ url, onEvent() {}, onNotice }));
        console.log(notice.cause ?? notice.reason);
      }
      process.exit();`;
    const flags = ["--experimental-websocket", "--input-type=module", "-e", script];
    const { stdout } = await promisify(execFile)(process.execPath, [...flags, service.url, relay.url]);

    expect(stdout).toBe("token\nthe service does not answer\n");
  });
});

describe("the stream client", () => {
  it("keeps its request under the message limit, and names the assets that did not fit", async () => {
    const server = new WebSocketServer({ host: "127.0.0.1", port: 0, maxPayload: 2 ** 20 });
    onTestFinished(() => server.close());
    await once(server, "listening");
    const resume = range(1, 40_000).map((number) => ({ asset: `ASSET-${number}`, seq: 123_456 }));
    const client = listen(`http://127.0.0.1:${server.address().port}`, { resume });
    const [socket] = await once(server, "connection");
    const asked = JSON.parse(String((await once(socket, "message"))[0])).resume;

    expect(asked.length).toBeGreaterThan(20_000);
    expect([...asked, ...client.noticed("resume-failed")].map(({ asset }) => asset)).toEqual(
      resume.map(({ asset }) => asset),
    );
  });

  it("refuses an address that is not the service's own at once", () => {
    expect(() => connect({ url: "localhost:8080", onEvent() {} })).toThrow(/http or https address/);
  });
});
