import { copyFileSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it, onTestFinished } from "vitest";
import { connect } from "../../src/client/index.js";
import { sharedBufferBytes } from "../../src/server/stream/hub.js";
import { runCli, scratchFolder } from "../support/cli.js";
import { MINUTE, START, walk } from "../support/engine.js";
import { eventually, openStream, startServe } from "../support/service.js";

const MIB = 2 ** 20;
const config = { model: "beta-t-egarch" };

async function start(options = {}) {
  const service = await startServe({ config, ...options });
  onTestFinished(service.kill);
  return service;
}

function scratch() {
  const folder = scratchFolder();
  onTestFinished(folder.remove);
  return folder.path;
}

describe("under a heap of 1 GiB", () => {
  const filled = (open, item, close) => open + item.repeat((15 * MIB) / item.length) + close;

  it("bodies that would fill it are refused, singly or all at once", async () => {
    const service = await start({ env: { NODE_OPTIONS: "--max-old-space-size=1024" } });
    const statuses = [];
    for (const body of [filled("[[", "{},", "{}]]"), filled("[[", "1,", "{}]]"), filled("", "[1,{}]\n", "")])
      statuses.push((await service.post("/v1/ticks", body)).status);
    expect(statuses).toEqual([413, 400, 413]);

    const padded = Buffer.from(filled(`{"asset":"A","time":${START},"price":1,"note":"€`, "x", '"}'));
    const post = async () =>
      (await fetch(`${service.url}/v1/ticks`, { method: "POST", body: padded })).status;
    const flood = new Set(await Promise.all(Array.from({ length: 16 }, post)));
    expect([...flood].filter((status) => status !== 200 && status !== 429)).toEqual([]);
    expect(await post()).toBe(200);
  });
});

it("a `risk` request whose client has hung up gives up its place and its thread", async () => {
  const service = await start({ config: { ...config, server: { limits: { simulations: 1 } } } });
  await service.post("/v1/ticks", walk("A", 40));
  const hangUp = new AbortController();
  const ask = () =>
    fetch(`${service.url}/v1/assets/A/risk?horizon=2000`, hangUp).then(
      ({ status }) => status,
      () => "abandoned",
    );
  // One of the two takes the only place, which the other's answer shows.
  const answers = [ask(), ask()];
  expect(await Promise.race(answers)).toBe(429);
  hangUp.abort();
  await eventually(async () => (await service.get("/v1/assets/A/risk?horizon=2")).status === 200);
  expect(
    await service.metric('tailwatch_http_requests_total{route="/v1/assets/:asset/risk",status="200"}'),
  ).toBe(1);
});

it("a portfolio whose alert has a key too long for LMDB is stored, and the service starts again", async () => {
  const dataDir = join(scratch(), "data");
  const limits = [{ name: "\u0001".repeat(128), threshold: 1e-9 }];
  const portfolios = { ['"'.repeat(128)]: { weights: { A: 1 }, limits } };
  const options = { dataDir, config: { ...config, portfolios, refit: { wait: true } } };
  const first = await start(options);
  expect((await first.post("/v1/ticks", walk("A", 300))).status).toBe(200);
  expect(await first.stop()).toBe(0);
  const { body } = await (await start(options)).get("/v1/alerts?firing=true");
  expect(body).toContainEqual(expect.objectContaining({ name: limits[0].name }));
});

it("a short symbol in a history file is skipped with a warning", async () => {
  const file = join(scratch(), "history.csv");
  const rows = [...walk("LONG", 300), ...walk("SHORT", 30)].map((tick) => Object.values(tick).join());
  writeFileSync(file, `symbol,time,price\n${rows.join("\n")}\n`);
  const service = await start({ config: { ...config, history: [file] } });
  expect(service.output()).toMatch(/"warn".*SHORT.* gives 29 returns/);
  expect((await service.get("/v1/assets")).body).toMatchObject([{ asset: "LONG", status: "live" }]);
});

it("a backup taken while the service runs carries on, and a client from beyond it is told", async () => {
  const folder = scratch();
  const [dataDir, restored, backup] = ["data", "restored", "backup.mdb"].map((name) => join(folder, name));
  const options = { config: { ...config, closeQuietBars: false } };
  const ticks = walk("A", 70);
  const first = await start({ ...options, dataDir });
  await first.post("/v1/ticks", ticks.slice(0, 40));
  const kept = (await first.get("/v1/assets/A")).body;
  const backingUp = runCli(["backup", backup, "--data-dir", dataDir]);
  for (const tick of walk("BUSY", 100)) await first.post("/v1/ticks", [tick]);
  expect(await backingUp).toMatchObject({ code: 0, stderr: "" });
  expect((await runCli(["backup", backup, "--data-dir", dataDir])).stderr).toMatch(/exists already/);

  await first.post("/v1/ticks", ticks.slice(40, 50));
  const lost = [];
  const client = connect({ url: first.url, assets: ["A"], onEvent: (event) => lost.push(event) });
  await eventually(() => lost.length > 0);
  const resume = client.positions();
  client.close();

  // A copy is known by being over a second younger than its last commit.
  await sleep(1100);
  mkdirSync(restored);
  copyFileSync(backup, join(restored, "store.mdb"));
  const second = await start({ ...options, dataDir: restored });
  expect((await second.get("/v1/assets/A")).body).toEqual(kept);
  await second.post(
    "/v1/ticks",
    ticks.slice(40).map((tick) => ({ ...tick, time: tick.time + 5 * MINUTE })),
  );
  const { seq, asOf, price } = (await second.get("/v1/assets/A/history?limit=2")).body[0];

  const failures = async (point) => {
    const stream = await openStream(second.url);
    await stream.subscribe({ resume: [point] });
    await stream.settle();
    stream.close();
    return stream.ofType("resume-failed").map(({ reason }) => reason);
  };
  expect(resume[0].seq).toBeLessThan(seq);
  expect(await failures(resume[0])).toEqual(["unknown"]);
  expect(await failures({ asset: "A", seq: resume[0].seq })).toEqual(["unknown"]);
  expect(await failures({ asset: "A", seq: kept.seq })).toEqual([]);
  expect(await failures({ asset: "A", seq, asOf, price })).toEqual([]);
});

it("WebSocket backlogs and queues get a quarter of a container's memory", () => {
  expect(2 * sharedBufferBytes(2048 * MIB, 65_536 * MIB)).toBe(512 * MIB);
  expect(2 * sharedBufferBytes(0, 1024 * MIB)).toBe(256 * MIB);
});
