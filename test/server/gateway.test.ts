import { once } from "node:events";
import { pino } from "pino";
import { Subject } from "rxjs";
import { describe, expect, it, onTestFinished } from "vitest";
import WebSocket from "ws";
import { z } from "zod";
import { QueueFullError } from "../../src/embedded/append-queue.js";
import { inlineTaskRunner } from "../../src/engine/tasks.js";
import { createTickDecoder } from "../../src/market/feeds.js";
import { Gateway } from "../../src/server/gateway.js";
import { parseJson } from "../../src/server/http/json.js";
import { serverSettingsSchema, webhookSettingsSchema } from "../../src/server/settings.js";
import { Queries } from "../../src/server/view/queries.js";
import { replayed, settingsOf, walk } from "../support/engine.js";
import { eventually, httpClient } from "../support/service.js";
import { alert, deliveryOf, forecast } from "./events.js";

/** A gateway on loopback, over a log that the test controls. */
async function startGateway({ server = {}, engine = {}, started = true } = {}) {
  const health = { ready: true, alive: true, detail: "fine", lag: new Map() };
  const log = {
    deliveries: new Subject(),
    commits: new Subject(),
    health: () => health,
    append: async () => [],
  };
  const settings = settingsOf(engine);
  const logged = [];
  const gateway = new Gateway({
    settings: serverSettingsSchema.parse({ port: 0, ...server }),
    webhook: webhookSettingsSchema.parse({}),
    log,
    decoder: createTickDecoder(),
    queries: new Queries(settings, {
      runner: inlineTaskRunner,
      simulations: 1,
    }),
    logger: pino({}, { write: (line) => logged.push(line) }),
    configSchema: z.object({}),
    about: { version: "1.2.3", log: "embedded", simulated: false },
    onFailure: (error) => logged.push(error),
  });
  onTestFinished(() => gateway.close());
  const url = await gateway.listen();
  if (started) gateway.markStarted();
  return { gateway, url, log, health, logged, ...httpClient(url) };
}

const ticks = walk("A", 40);

describe("the gateway", () => {
  it("is alive but not ready until started, and holds a request until then", async () => {
    const { gateway, get, health, log } = await startGateway({ started: false });
    const held = get("/v1/service");
    expect(await get("/readyz")).toMatchObject({ status: 503, body: { ok: false, detail: "warming up" } });
    expect((await get("/healthz")).status).toBe(200);
    expect((await get("/metrics")).body).toContain("tailwatch_ready 0");
    log.deliveries.next(deliveryOf([forecast("A", 1)], true));
    gateway.markStarted();
    expect((await held).body).toMatchObject({ version: "1.2.3", assets: 1 });
    expect(await get("/readyz")).toMatchObject({ status: 200, body: { ok: true, detail: "fine" } });
    health.alive = false;
    expect((await get("/healthz")).status).toBe(503);
  });

  it("says when its port is taken", async () => {
    const port = Number(new URL((await startGateway()).url).port);
    await expect(startGateway({ server: { port } })).rejects.toThrow(/the port is in use/);
  });

  it("tells a full queue from a log that is down, and counts both", async () => {
    const { log, post, metric } = await startGateway();
    for (const [error, status] of [
      [new QueueFullError("full"), 429],
      [new Error("down"), 503],
    ]) {
      log.append = () => Promise.reject(error);
      expect(await post("/v1/ticks", ticks)).toMatchObject({ status, body: { error: error.message } });
      expect(await metric(`tailwatch_http_requests_total{route="/v1/ticks",status="${status}"}`)).toBe(1);
    }
  });

  it("lists a body's own rejections in order, and none of an earlier body", async () => {
    const { log, post } = await startGateway();
    log.append = async () => [7, null, 2, 9].map((index) => ({ index, reason: "late", detail: "" }));
    expect((await post("/v1/ticks", ticks)).body).toMatchObject({
      accepted: 37,
      rejected: [{ index: 2 }, { index: 7 }, { index: 9 }],
    });
  });

  it("logs its own fault without showing it, and does not log a client's", async () => {
    const { log, get, post, logged } = await startGateway();
    expect((await post("/v1/ticks", ticks, { "content-encoding": "gzip" })).status).toBe(415);
    expect((await get("/v1/stream")).status).toBe(426);
    expect(logged).toEqual([]);
    log.recentRejections = () => {
      throw new Error("a private detail");
    };
    expect(await get("/v1/rejected")).toMatchObject({ status: 500, body: { error: "internal error" } });
    expect(logged.join()).toContain("a private detail");
  });

  it("answers a listed origin's preflight, and its request in full", async () => {
    const origin = "https://desk.example";
    const { request, get } = await startGateway({ server: { allowedOrigins: [origin] } });
    expect((await request("OPTIONS", "/v1/assets", undefined, { origin })).status).toBe(204);
    expect(await get("/v1/assets", { origin })).toMatchObject({ status: 200, body: [] });
  });

  it("narrows lists by name", async () => {
    const { log, get } = await startGateway();
    log.deliveries.next(deliveryOf([forecast("A", 1), forecast("B", 1), alert("A", 1), alert("B", 1)]));
    expect((await get("/v1/assets?match=B*")).body).toEqual([forecast("B", 1)]);
    expect((await get("/v1/alerts?asset=A")).body).toEqual([alert("A", 1)]);
    expect((await get("/v1/assets/A/parameters")).status).toBe(404);
  });

  it("counts its WebSocket clients as they come and go", async () => {
    const { url, metric } = await startGateway();
    const socket = new WebSocket(`${url.replace("http", "ws")}/v1/stream`);
    await once(socket, "open");
    socket.ping();
    await once(socket, "pong");
    expect(await metric("tailwatch_websocket_clients")).toBe(1);
    socket.close();
    await eventually(async () => (await metric("tailwatch_websocket_clients")) === 0);
  });
});

describe("a density", async () => {
  const published = (await replayed([ticks], { levels: [0.75, 0.999] }))
    .flatMap(({ publications }) => publications)
    .map((publication) => ({ ...publication, json: JSON.stringify(publication.event) }));

  async function densityUnder(engine) {
    const { log, get } = await startGateway({ engine });
    log.deliveries.next({ published, retained: true });
    return get("/v1/assets/A/density");
  }

  it("spans 99.8%, beside the normal with the same quartiles", async () => {
    const { points } = (await densityUnder({})).body;
    const { quantiles, location } = published.at(-1).event;
    expect(points).toHaveLength(241);
    expect(points[0].x).toBeCloseTo(quantiles["0.001"], 10);
    expect(points[240].x).toBeCloseTo(quantiles["0.999"], 10);
    const deviation = (quantiles["0.75"] - location) / 0.6744897502;
    for (const { x, normal } of points)
      expect(normal * deviation).toBeCloseTo(
        0.3989422804 * Math.exp(-((x - location) ** 2) / 2 / deviation ** 2),
        6,
      );
  });

  it.each([{ bar: "5m" }, { model: "nig" }])("is refused after a change to %j", async (engine) => {
    expect((await densityUnder(engine)).status).toBe(409);
  });
});

it("a client's JSON may be 32 deep, whatever its strings hold and however wide it is", () => {
  const nested = (depth, core) => '{"a":['.repeat(depth / 2) + core + "]}".repeat(depth / 2);
  for (const text of [nested(32, '"\\"[{"'), nested(30, "[],{},".repeat(40) + 1)])
    expect(parseJson(text, "it")).toEqual(JSON.parse(text));
  expect(() => parseJson(nested(32, '"\\\\",[]'), "it")).toThrow("it is nested more than 32 deep");
});
