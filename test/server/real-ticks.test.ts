import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { parseLines, runCli, scratchFolder } from "../support/cli.js";
import { startServe } from "../support/service.js";
import { dataFile, describeWithData } from "../support/shared-data.js";
import { byAsset, Recorder } from "./recorder.js";

const FILE = dataFile("ticks/ticks-3-symbols-2014-09-17.csv");
const config = { bar: "10s", closeQuietBars: false, refit: { wait: true } };

describeWithData("a day of real ticks over HTTP", () => {
  let folder: ReturnType<typeof scratchFolder>;
  let ticks: { asset: string; time: string; price: string }[];
  let replayed: Map<string, unknown[]>;

  beforeAll(async () => {
    folder = scratchFolder();
    const rows = readFileSync(FILE, "utf8").trim().split("\n").slice(1);
    ticks = rows.map((row) => row.split(",")).map(([time, asset, price]) => ({ asset, time, price }));
    writeFileSync(join(folder.path, "config.json"), JSON.stringify(config));
    replayed = byAsset(
      parseLines((await runCli(["replay", FILE, "--config", join(folder.path, "config.json")])).stdout),
    );
  });
  afterAll(() => folder.remove());

  async function attach(recorder, name) {
    const service = await startServe({ config, dataDir: join(folder.path, name) });
    onTestFinished(service.kill);
    await recorder.attach(service);
    return service;
  }

  async function finish(recorder, service) {
    // A replay closes the last bars at the end of its file; here a later tick does.
    const closers = recorder.assets.map((asset) => ({ asset, time: "2014-09-17T20:05:00Z", price: 1 }));
    await service.post("/v1/ticks", closers);
    expect(await service.stop()).toBe(0);
    return recorder.collect();
  }

  it("gives a client the replay's events through `publish --url`, with re-fits in force", async () => {
    const recorder = new Recorder([...replayed.keys()]);
    const service = await attach(recorder, "published");
    const { code, stdout } = await runCli(["publish", FILE, "--url", service.url]);
    expect([code, stdout]).toEqual([0, expect.stringMatching(/^Published 435\d\d ticks to http/)]);
    const served = await finish(recorder, service);
    expect(served).toEqual(replayed);
    const versions = [...served.values()].map(
      (events) => events.findLast(({ type }) => type === "forecast").paramsVersion,
    );
    expect(versions.filter((version) => version >= 2)).toHaveLength(3);
  });

  it("gives the same with bad lines mixed in and a restart in the middle", async () => {
    const spoilers = ({ asset, time }) => [
      ["malformed", `{"asset":"${asset}","time":`],
      ["missing-field", { asset, time }],
      ["bad-price", { asset, time, price: 0 }],
      ["bad-price", { asset, time, price: -1 }],
      ["bad-price", { asset, time, price: "n/a" }],
      ["late", { asset, time: "2014-09-17T13:30:01Z", price: 1 }],
      ["far-future", { asset, time: "2999-01-01T00:00:00Z", price: 1 }],
    ];
    const lines = ticks.flatMap((tick, index) => [
      [null, tick],
      ...(index % 1000 === 999 ? spoilers(tick) : []),
    ]);
    const recorder = new Recorder([...replayed.keys()]);
    const send = async (service, part) => {
      const body = part
        .map(([, line]) => (typeof line === "string" ? line : JSON.stringify(line)))
        .join("\n");
      const { accepted, rejected } = (await service.post("/v1/ticks", body)).body;
      const faults = rejected
        .filter(({ reason }) => reason !== "bad-print")
        .map(({ index, reason }) => [index, reason]);
      expect(faults).toEqual(part.flatMap(([reason], index) => (reason ? [[index, reason]] : [])));
      expect(accepted + rejected.length).toBe(part.length);
    };

    const first = await attach(recorder, "restarted");
    await send(first, lines.slice(0, 20_000));
    const paths = [
      "/v1/assets",
      "/v1/assets/ETF/parameters",
      "/v1/assets/ETF/history",
      "/v1/assets/ETF/density",
      "/v1/rejected",
    ];
    const look = (service) => Promise.all(paths.map(async (path) => (await service.get(path)).body));
    const before = await look(first);
    expect(before[1].version).toBeGreaterThan(0);
    expect(await first.stop()).toBe(0);

    const second = await attach(recorder, "restarted");
    expect(await look(second)).toEqual(before);
    await send(second, lines.slice(20_000));
    // The late lines raise an alert of their own, and change nothing else.
    const served = [...(await finish(recorder, second)).values()].flat();
    const isLate = ({ rule }) => rule === "late-ticks";
    expect(served.some(isLate)).toBe(true);
    expect(byAsset(served.filter((event) => !isLate(event)))).toEqual(replayed);
  });
});
