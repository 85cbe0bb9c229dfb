import { describe, expect, it } from "vitest";
import { z } from "zod";
import { decodeRecord, encodeRecord } from "../../src/engine/state/codec.js";
import { decodeFeed, encodeFeed } from "../../src/engine/state/feed-record.js";
import { StoredPartition, walk } from "../support/engine.js";

const refit = { first: 100, window: 200, every: 100_000, lag: 3, wait: true };
const ticks = walk("A", 3000);

async function stored(count = 300, settings = { refit }) {
  const service = new StoredPartition(settings);
  await service.process(ticks.slice(0, count));
  return service;
}

describe("stored state", () => {
  it("of a newer format is refused by name", async () => {
    const service = await stored();
    service.store.get("h/A")[0] = 3;
    expect(() => service.restart()).toThrow(/"h\/A" has format version 3.*up to version 2/);
  });

  it("with one bit changed, a record cut short or a record missing, is refused as damaged", async () => {
    const service = await stored();
    for (const key of ["f/A", "h/A", "m/A", "w/2/A"]) {
      const good = service.store.get(key);
      const flipped = (at) => good.map((byte, place) => (place === at ? byte ^ 2 : byte));
      for (const bad of [flipped(0), flipped(3), flipped(20), good.subarray(0, -1), good.subarray(0, 3)]) {
        service.store.set(key, bad);
        expect(() => service.restart()).toThrow(`"${key}" is damaged`);
      }
      service.store.set(key, good);
    }
    service.store.delete("w/2/A");
    expect(() => service.restart()).toThrow(/"w\/2\/A" is missing/);
  });

  it("with no filter state, as a broken one is stored, is unstable for one bar and not for ever", async () => {
    const service = await stored();
    const head = decodeRecord(service.store, "h/A", z.unknown());
    service.store.set("h/A", encodeRecord("h/A", { ...head, filter: null }).value);
    service.restart();
    service.outcomes = [];
    await service.process(ticks.slice(300, 303));
    expect(service.events().map(({ status }) => status)).toEqual(["unstable", "live", "live"]);
  });

  it.each([
    ["plain", {}, []],
    ["with a held tick", { held: { asset: "é€", time: 9e12, price: 3, high: 4, low: 2 } }, []],
    ["with a doubted print", {}, [{ asset: "A", time: 5.001, price: 1e-60 }]],
    ["with covariates", { covariates: { vix: 17.2 } }, []],
  ])("gives back open bars exactly: %s", (_, rest, doubted) => {
    const open = [1, 2].map((n) => ({
      end: 6e4 * n,
      time: 0.001 + n,
      price: n / 3,
      high: n / 2,
      low: n / 7,
      highTime: n,
      lowTime: n / 2,
      covariates: rest.covariates,
    }));
    const prints = { price: 0.1 + 0.2, typicalMove: 1e-7 / 3, moves: 20, doubted };
    const feed = {
      bars: { clock: 1.7e12 + 0.001, closedThrough: -8.64e15, open, prints },
      held: null,
      ...rest,
    };
    expect(decodeFeed(new Map([["f/A", encodeFeed("f/A", feed).value]]), "f/A")).toEqual(feed);
  });

  it("holds a bounded number of chunks, and a bar writes no more for a longer window", async () => {
    const bytesOverOneChunk = async (window) => {
      const service = await stored(2900, { refit: { ...refit, window, first: 100 } });
      let bytes = 0;
      for (const tick of ticks.slice(2900, 2964)) {
        await service.process([tick]);
        for (const { value } of service.lastChanges) bytes += value?.length ?? 0;
      }
      return { bytes, keys: service.store.size };
    };
    const [short, long] = [await bytesOverOneChunk(200), await bytesOverOneChunk(2800)];
    expect(short.keys).toBeLessThan(13);
    expect(long.bytes / short.bytes).toBeLessThan(1.05);
  });
});

describe("a change of settings", () => {
  it("to another model keeps the history and fits the new model at the next bar", async () => {
    const service = await stored();
    const before = service.events("forecast").at(-1);
    service.restart({ refit, model: "default" });
    await service.process(ticks.slice(300, 301));
    expect(service.events("parameters").at(-1)).toMatchObject({
      model: { name: "default" },
      observations: 200,
    });
    expect(service.events("forecast").at(-1)).toMatchObject({
      seq: before.seq + 1,
      paramsVersion: before.paramsVersion + 1,
    });
  });

  it("to another bar size is refused, naming both and the way out", async () => {
    const service = await stored();
    expect(() => service.restart({ refit, bar: "5m" })).toThrow(
      /"A" is stored as 1m bars.*5m bars.*restartChangedAssets/,
    );
  });

  it("to another bar size, when allowed, warms up afresh with seq and versions carrying on", async () => {
    const service = await stored();
    const before = service.events("forecast").at(-1);
    service.outcomes = [];
    service.restart({ refit, bar: "5m", restartChangedAssets: true });
    await service.process(ticks.slice(300, 320));
    expect([...service.store.keys()].filter((key) => key.startsWith("w/"))).toEqual([]);
    service.restart({ refit, bar: "5m" });
    await service.process(ticks.slice(320, 900));
    expect(service.events("forecast")[0]).toMatchObject({
      seq: before.seq + 1,
      bar: "5m",
      status: "warming",
    });
    expect(service.events("parameters")[0]).toMatchObject({
      version: before.paramsVersion + 1,
      observations: 100,
    });
  });

  it("to a shorter window keeps the latest bars", async () => {
    const service = await stored(2000, { refit: { ...refit, window: 2000 } });
    service.restart({ refit });
    await service.process([{ op: "refit", asset: "A" }]);
    service.restart();
    expect(service.events("parameters").at(-1).observations).toBe(200);
    expect(service.store.size).toBeLessThan(13);
  });
});
