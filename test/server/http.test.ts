import { once } from "node:events";
import { createServer, request } from "node:http";
import { json } from "node:stream/consumers";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { streamProtocols } from "../../src/server/handshake.js";
import { ROUTES } from "../../src/server/routes/all.js";
import { MINUTE, START, walk } from "../support/engine.js";
import { eventually, httpClient, openStream, startServe } from "../support/service.js";

const [READ, WRITE] = ["read-token-0123456789", "write-token-0123456789"];
const ODD_NAMES = ["BTC/USD", "^GSPC", "__proto__", "<b>", 'a"b\\c,d', "50%?#", "日".repeat(128)];

let service: Awaited<ReturnType<typeof startServe>>;
let receiver: ReturnType<typeof createServer>;
const hooked = [];

beforeAll(async () => {
  receiver = createServer(async (delivery, response) => {
    hooked.push(await json(delivery));
    response.end();
  });
  await once(receiver.listen(0, "127.0.0.1"), "listening");
  const config = {
    closeQuietBars: false,
    refit: { wait: true },
    alerts: [{ rule: "breach" }],
    assets: [{ match: "LIMITED", alerts: [{ rule: "var-limit", above: 1e-6, side: "left" }] }],
    portfolios: { fixed: { weights: { X: 1 } } },
    webhook: { url: `http://127.0.0.1:${receiver.address().port}` },
    server: {
      tokens: { read: [READ], write: [WRITE] },
      allowedOrigins: ["https://desk.example"],
      gauges: { limit: 1 + ODD_NAMES.length },
      limits: { bodyBytes: 1_000_000, connections: 2, simulations: 1 },
    },
  };
  service = await startServe({ config, token: WRITE, env: { TAILWATCH_LOG_LEVEL: "debug" } });
  await service.post("/v1/ticks", [...walk("A", 400), ...ODD_NAMES.flatMap((name) => walk(name, 40))]);
  await service.post("/v1/ticks", [...walk("YOUNG", 4), ...walk("LIMITED", 40)]);
});

afterAll(async () => {
  await service.stop();
  receiver.close();
});

/** The answer's body, which must have that status and the schema that the OpenAPI document gives for it. */
async function ask(method, path, body = undefined, status = 200) {
  const answer = await service.request(method, path, body);
  expect([answer.status, answer.body.error]).toEqual([status, undefined]);
  const route = ROUTES.find(
    (each) =>
      each.method === method && new RegExp(`^${each.path.replace(/:\w+/, "[^/]+")}(\\?|$)`).test(path),
  );
  expect(route.responses[status].parse(answer.body)).toEqual(answer.body);
  return answer.body;
}
const read = (path) => ask("GET", path);

describe("reading", () => {
  it("lists each asset's latest forecast or status, with its recent VaR on request", async () => {
    const rows = await read("/v1/assets?sparkline=true");
    const history = await read("/v1/assets/A/history?limit=32");
    const { sparkline, ...latest } = rows.find(({ asset }) => asset === "A");
    const old = { ...history.at(-1), stale: true };
    expect([latest, await read("/v1/assets/A")]).toEqual([old, old]);
    expect(sparkline).toEqual(history.map(({ risk }) => expect.closeTo(risk.at(-1).long.var, 5)));
    expect(await read("/v1/assets?match=YOU*")).toMatchObject([{ type: "status", status: "collecting" }]);
    expect(await read("/v1/service")).toMatchObject({ log: "embedded", simulated: false });
  });

  it("puts re-fits and alerts among the history on request", async () => {
    const events = await read("/v1/assets/A/history?include=alert,parameters");
    expect(events.findLast(({ type }) => type === "parameters")).toEqual(
      await read("/v1/assets/A/parameters"),
    );
    expect(events.filter(({ type }) => type === "alert")).toEqual(await read("/v1/alerts?asset=A"));
    expect(new Set(events.map(({ type }) => type))).toEqual(new Set(["forecast", "alert", "parameters"]));
  });

  it("lists the alerts that are firing, and has sent every alert to the webhook in order", async () => {
    expect(await read("/v1/alerts?firing=true&asset=LIMITED")).toMatchObject([
      { rule: "var-limit", state: "firing" },
    ]);
    const alerts = await read("/v1/alerts");
    await eventually(() => hooked.length >= alerts.length);
    expect(hooked).toEqual(alerts);
  });

  it.each(["A", "<b>"])("gives a density for %s that holds the published quantiles", async (asset) => {
    const { quantiles } = await read(`/v1/assets/${encodeURIComponent(asset)}`);
    const { points } = await read(`/v1/assets/${encodeURIComponent(asset)}/density`);
    const between = points.filter(({ x }) => x > quantiles["0.05"] && x < quantiles["0.95"]);
    const mass = between.reduce((sum, { density }) => sum + density, 0) * (points[1].x - points[0].x);
    expect(mass).toBeCloseTo(0.9, 2);
  });

  it("gives risk over a horizon, the same each time, and in money", async () => {
    const published = (await read("/v1/assets/A")).risk[0].long.var;
    const [one, ten] = [
      await read("/v1/assets/A/risk?position=1e6"),
      await read("/v1/assets/A/risk?horizon=10"),
    ];
    expect(one.risk[0].long.var / published).toBeCloseTo(1, 1);
    expect(one.money.risk[0].var).toBeCloseTo(-1e6 * Math.expm1(-one.risk[0].long.var), 1);
    expect(ten.risk[0].long.var / published).toBeGreaterThan(2);
    expect(await read("/v1/assets/A/risk?horizon=10")).toEqual(ten);
  });

  it.each(ODD_NAMES)("keeps the name %s as text in routes and metrics", async (name) => {
    const forecast = await read(`/v1/assets/${encodeURIComponent(name)}`);
    expect(forecast.asset).toBe(name);
    const series = `tailwatch_var{asset=${JSON.stringify(name)},side="long",level="0.99"}`;
    expect(await service.metric(series)).toBe(forecast.risk.at(-1).long.var);
  });

  it("counts ticks and rejections, keeps the rejected message, and bounds the gauges", async () => {
    const before = await service.metric("tailwatch_ticks_total");
    const receipt = await ask("POST", "/v1/ticks", '{"asset":"A","time":1704067200,"price":1}\n{oops');
    expect(receipt).toMatchObject({
      accepted: 0,
      rejected: [
        { index: 0, reason: "late" },
        { index: 1, reason: "malformed" },
      ],
    });
    expect(await read("/v1/rejected?limit=1")).toMatchObject([{ reason: "malformed", message: "{oops" }]);
    expect(await service.metric("tailwatch_ticks_total")).toBe(before + 2);
    expect(await service.metric('tailwatch_rejected_total{reason="late"}')).toBe(1);
    expect(await service.metric("tailwatch_refit_duration_seconds_count")).toBeGreaterThan(0);
    expect(await service.metric("tailwatch_publish_latency_seconds_count")).toBeGreaterThan(0);
    expect(await service.metric('tailwatch_breach_bars{asset="A"}')).toBe(
      (await read("/v1/assets/A")).breaches.bars,
    );
    expect(await service.metric('tailwatch_breach_bars{asset="LIMITED"}')).toBeUndefined();
    expect(await service.metric("tailwatch_assets_without_gauges")).toBeGreaterThanOrEqual(2);
  });
});

describe("writing", () => {
  it("loads parameters, so that a new asset's first forecast is live", async () => {
    const fitted = await read("/v1/assets/A/parameters");
    const loaded = await ask("PUT", "/v1/assets/NEW/parameters", fitted);
    expect(loaded).toMatchObject({
      asset: "NEW",
      source: "loaded",
      version: 1,
      parameters: fitted.parameters,
    });
    expect(await read("/v1/assets/NEW/parameters")).toEqual(loaded);
    await ask("POST", "/v1/ticks", walk("NEW", 5));
    expect((await read("/v1/assets/NEW/history"))[0]).toMatchObject({ seq: 1, status: "live" });
  });

  it("answers from the parameters behind the latest forecast until a loaded set has made one", async () => {
    const before = await read("/v1/assets/%5EGSPC/density");
    await ask("PUT", "/v1/assets/%5EGSPC/parameters", await read("/v1/assets/A/parameters"));
    expect(await read("/v1/assets/%5EGSPC/density")).toEqual(before);
  });

  it("re-fits on request", async () => {
    const { version } = await read("/v1/assets/A/parameters");
    await ask("POST", "/v1/assets/A/refit", undefined, 202);
    await ask("POST", "/v1/ticks", walk("A", 420).slice(400));
    expect((await read("/v1/assets/A")).paramsVersion).toBe(version + 1);
  });

  it("does not read a declared split as a crash", async () => {
    const time = START + 50.5 * MINUTE;
    await ask("POST", "/v1/assets/SPLIT/splits", { time: new Date(time).toISOString(), ratio: 4 }, 202);
    await ask(
      "POST",
      "/v1/ticks",
      walk("SPLIT", 60).map((tick) => (tick.time > time ? { ...tick, price: tick.price / 4 } : tick)),
    );
    const history = await read("/v1/assets/SPLIT/history");
    expect(history.at(-1).price).toBeLessThan(30);
    expect(Math.max(...history.map((forecast) => Math.abs(forecast.return)))).toBeLessThan(0.02);
  });

  it("applies a body once under an idempotency key, and never loses another body to that key", async () => {
    const send = async (asset) =>
      (await service.post("/v1/ticks", walk(asset, 1), { "idempotency-key": "k" })).body;
    expect([await send("ONCE"), await send("ONCE"), await send("OTHER")]).toMatchObject([
      { accepted: 1 },
      { accepted: 0, rejected: [{ reason: "duplicate" }] },
      { accepted: 1 },
    ]);
  });

  it.each(["application/x-www-form-urlencoded", "application/x-ndjson", "nonsense"])(
    "takes ticks sent as %s",
    async (type) => {
      expect((await service.post("/v1/ticks", walk(type, 1), { "content-type": type })).body.accepted).toBe(
        1,
      );
    },
  );

  it("creates, changes and deletes a portfolio, and streams and exports its risk", async () => {
    const path = "/v1/portfolios/desk%2F1";
    await ask("PUT", path, '{"weights":{"P":0.5,"constructor":0.5},"market":"P"}');
    const stream = await openStream(service.url, { protocols: streamProtocols(READ) });
    await stream.subscribe({ channels: ["portfolio"], assets: ["desk/*"] });
    const ticks = [...walk("P", 80), ...walk("constructor", 80)].sort((a, b) => a.time - b.time);
    await ask("POST", "/v1/ticks", ticks);
    const latest = await read(path);
    expect(await service.metric('tailwatch_portfolio_var{portfolio="desk/1",level="0.99"}')).toBe(
      latest.risk.at(-1).var,
    );
    await stream.settle();
    expect(stream.ofType("portfolio")).toEqual(await read(`${path}/history`));

    const doubled = await ask("PUT", path, '{"weights":{"P":1,"constructor":1},"market":"P"}');
    expect(doubled.risk[0].var / latest.risk[0].var).toBeCloseTo(2, 6);
    const widened = await ask("PUT", path, '{"weights":{"P":1,"constructor":1,"UNSEEN":9},"market":"P"}');
    expect(widened).toMatchObject({ status: "partial", guessed: ["UNSEEN"] });
    expect(await service.metric('tailwatch_portfolio_var{portfolio="desk/1",level="0.99"}')).toBeUndefined();
    expect(await ask("DELETE", path)).toMatchObject({ status: "deleted" });
    expect((await read("/v1/portfolios")).map(({ portfolio }) => portfolio)).toEqual(["fixed"]);
    stream.close();
    await eventually(async () => (await service.metric("tailwatch_websocket_clients")) === 0);
  });

  it("follows a portfolio's trades and changes, and answers a reader's what-if", async () => {
    const path = "/v1/portfolios/trader";
    const limits = [{ measure: "var", level: 0.99, horizon: "1d", threshold: 1000 }];
    await ask("PUT", path, { quantities: {}, limits });
    const question = { quantities: { A: 500 }, shocks: { A: -0.1 } };
    const whatIf = await service.post(`${path}/what-if`, question, { authorization: `Bearer ${READ}` });
    const trades = [{ id: "t-1", asset: "A", quantity: 500 }];
    const traded = await ask("POST", `${path}/trades`, trades);
    expect(traded).toMatchObject({
      status: "live",
      risk: whatIf.body.after.risk,
      limits: [{ horizon: "1d" }],
    });
    expect(traded.limits[0].used).toBe(traded.outlook[1].risk.at(-1).var / 1000);
    expect(whatIf.body.gain).toBeCloseTo(-50 * (await read("/v1/assets/A")).price, 8);
    expect(await ask("POST", `${path}/trades`, trades)).toEqual(traded);
    await ask("PATCH", path, { multipliers: { A: 2 }, quantities: { B: null } });
    expect(await read(`${path}/definition`)).toEqual({
      quantities: { A: 500 },
      multipliers: { A: 2 },
      limits,
    });
    await ask("DELETE", path);
  });
});

describe("a refusal names its cause", () => {
  it.each([
    ["GET", "/v1/assets/constructor2", undefined, 404, /no asset named "constructor2"/],
    ["GET", "/v1/assets/toString/history", undefined, 404, /no asset named/],
    ["GET", "/v1/assets/YOUNG/parameters", undefined, 404, /until its first fit/],
    ["GET", "/v1/assets/YOUNG/risk", undefined, 409, /no current forecast/],
    ["GET", "/v1/assets/A/risk?horizon=100000", undefined, 400, /at most 2000 bars/],
    ["GET", "/v1/assets/A/risk?horizon=2000&paths=200000", undefined, 400, /20000000 steps/],
    ["GET", "/v1/assets/A/risk?horizon=soon", undefined, 400, /horizon/],
    ["GET", "/v1/assets/A/risk?position=", undefined, 400, /position/],
    ["GET", "/v1/assets/A/risk?horizn=5", undefined, 400, /unknown key "horizn"/],
    ["GET", "/v1/assets/A/history?limit=0", undefined, 400, /limit/],
    ["GET", `/v1/assets/${"x".repeat(129)}`, undefined, 400, /longer than 128/],
    ["GET", "/v1/assets/%E0%A4", undefined, 400, /percent-encoded/],
    ["GET", "/v1/portfolios/none", undefined, 404, /no portfolio named "none"/],
    ["GET", "/v1/stream", undefined, 426, /WebSocket/],
    ["GET", "/v2/assets", undefined, 404, /no route GET "\/v2\/assets"/],
    ["POST", "/v1/assets/none/refit", undefined, 404, /no asset named/],
    ["POST", "/v1/assets/YOUNG/refit", undefined, 409, /./],
    ["POST", "/v1/assets/A/splits", { time: "2024-01-01", ratio: 0 }, 400, /ratio/],
    ["PUT", "/v1/assets/A/parameters", "{", 400, /not valid JSON/],
    ["PUT", "/v1/assets/A/parameters", "[".repeat(1000), 400, /nested more than 32/],
    ["PUT", "/v1/portfolios/p", {}, 400, /one of weights, positions and quantities/],
    ["PATCH", "/v1/portfolios/none", {}, 404, /no portfolio named "none"/],
    ["PATCH", "/v1/portfolios/fixed", { positions: { X: 1 } }, 400, /one of weights, positions/],
    ["POST", "/v1/portfolios/fixed/trades", [{ id: "1", asset: "X", quantity: 1 }], 409, /no quantities/],
    ["POST", "/v1/portfolios/fixed/what-if", { shocks: { X: -10 } }, 400, /write -0.1 for a fall of 10%/],
    ["GET", "/v1/portfolios/none/definition", undefined, 404, /no portfolio named "none"/],
    ["DELETE", "/v1/portfolios/fixed", undefined, 409, /set in the config/],
  ])("%s %s", async (method, path, body, status, message) => {
    expect(await service.request(method, path, body)).toMatchObject({
      status,
      body: { error: expect.stringMatching(message) },
    });
  });

  it("for an unknown query parameter on any route of the API, but not on a probe or a page", async () => {
    for (const { method, path } of [...ROUTES, { method: "GET", path: "/" }]) {
      const { body } = await service.request(method, `${path}?bars=10`);
      expect([path, body.error]).toEqual([
        path,
        path.startsWith("/v1/") ? 'the query: unknown key "bars"' : undefined,
      ]);
    }
  });

  it("for JSON lines that have lost their line breaks", async () => {
    const joined = walk("JOINED", 2).reduce((text, tick) => text + JSON.stringify(tick), "");
    expect((await ask("POST", "/v1/ticks", joined)).rejected).toMatchObject([
      { detail: expect.stringContaining("line breaks") },
    ]);
  });

  it("for a body over the limit, although the client is still sending", async () => {
    const { status, body } = await service.post("/v1/ticks", " ".repeat(30_000_000));
    expect([status, body.error]).toEqual([413, "the body is larger than 1000000 bytes"]);
  });

  it("for parameters that do not suit the asset, and keeps those in force", async () => {
    const fitted = await read("/v1/assets/A/parameters");
    const { status, body } = await service.put("/v1/assets/A/parameters", { ...fitted, bar: "1d" });
    expect([status, body.error]).toEqual([400, expect.stringMatching(/fitted to 1d bars/)]);
    expect(await read("/v1/assets/A/parameters")).toEqual(fitted);
  });

  it("for more simulations at once than the limit", async () => {
    const answers = await Promise.all([1, 2, 3].map(() => service.get("/v1/assets/A/risk?horizon=100")));
    expect(new Set(answers.map(({ status }) => status))).toEqual(new Set([200, 429]));
  });
});

describe("with tokens", () => {
  it("every route but the probes needs one, and every write needs a write token", async () => {
    for (const { method, path, need } of ROUTES) {
      const statusWith = async (token) => (await httpClient(service.url, token).request(method, path)).status;
      expect([path, await statusWith(undefined)]).toEqual([path, path.endsWith("z") ? 200 : 401]);
      if (method !== "GET" && need !== "read") expect([path, await statusWith(READ)]).toEqual([path, 403]);
    }
  });

  it("the dashboard's page needs none, and comes with a strict policy", async () => {
    const { status, headers } = await httpClient(service.url).get("/");
    expect([status, headers.get("content-type")]).toEqual([200, "text/html; charset=utf-8"]);
    expect(headers.get("content-security-policy")).toMatch(/^default-src 'none'; script-src 'self';/);
  });

  it("the WebSocket needs one, a known origin and room", async () => {
    const headers = { authorization: `Bearer ${READ}` };
    await expect(openStream(service.url)).rejects.toThrow(/401/);
    await expect(openStream(service.url, { headers, origin: "https://other.example" })).rejects.toThrow(
      /403/,
    );
    const streams = [
      await openStream(service.url, { headers, origin: "https://desk.example" }),
      await openStream(service.url, { protocols: streamProtocols(READ), origin: service.url }),
    ];
    expect(streams[1].socket.protocol).toBe("tailwatch.v1");
    await expect(openStream(service.url, { headers })).rejects.toThrow(/503/);
    for (const stream of streams) stream.close();
  });

  it("only a listed origin's pages may write or read answers", async () => {
    const preflight = (origin) =>
      httpClient(service.url).request("OPTIONS", "/v1/ticks", undefined, { origin });
    expect((await preflight("https://desk.example")).headers.get("access-control-allow-origin")).toBe(
      "https://desk.example",
    );
    expect((await preflight("https://desk.example")).headers.get("access-control-allow-headers")).toContain(
      "idempotency-key",
    );
    expect((await preflight("https://other.example")).headers.get("access-control-allow-origin")).toBeNull();
    expect((await service.post("/v1/ticks", [], { origin: "https://other.example" })).status).toBe(403);
  });

  it("a client that offers HTTP/2 by Upgrade, as Java's does, is answered in HTTP/1.1", async () => {
    const headers = {
      authorization: `Bearer ${WRITE}`,
      connection: "Upgrade, HTTP2-Settings",
      upgrade: "h2c",
    };
    const [response] = await once(
      request(`${service.url}/v1/ticks`, { method: "POST", headers }).end(JSON.stringify(walk("JAVA", 1))),
      "response",
    );
    expect(await json(response)).toMatchObject({ accepted: 1 });
  });

  it("none reaches the log", async () => {
    await service.get(`/v1/assets?token=${WRITE}`);
    expect(service.output()).toMatch(/re-fit accepted/);
    expect(service.output()).not.toMatch(/token-0123456789/);
  });
});
