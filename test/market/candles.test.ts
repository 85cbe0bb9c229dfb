import { mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { decodeFeed, encodeFeed } from "../../src/engine/state/feed-record.js";
import { openTickFile } from "../../src/files/tick-file.js";
import { AssetFeed } from "../../src/market/asset-feed.js";
import { Calendar } from "../../src/market/calendar.js";
import { createTickDecoder, encodeTick, feedSettingsSchema } from "../../src/market/feeds.js";
import { ReturnMeter } from "../../src/market/returns.js";

const TIME = 1_700_000_000_000;
const rangeOf = ({ low, price, high }) => [low, price, high];

function decoded(text, decoder = createTickDecoder()) {
  const [fromText, fromBytes] = [[], []];
  decoder.decodeText(text, fromText);
  decoder.decodeBytes(Buffer.from(text), 0, text.length, fromBytes);
  expect(fromBytes).toEqual(fromText);
  return rangeOf(fromText[0]);
}

function feed() {
  const calendar = new Calendar({ bar: 10_000, timeZone: "UTC", dayClose: "00:00", sessions: [] });
  const bars = [];
  const sink = { close: (bar) => bars.push(bar), reject: () => {} };
  const asset = new AssetFeed({ calendar, grace: 2000, badPrints: true, covariates: [] }, sink, TIME);
  const offer = (second, price, range = {}) =>
    asset.offer({ asset: "A", time: second * 1000, price, ...range }, TIME);
  return { asset, bars, offer };
}

describe("a tick's high and low", () => {
  it.each([
    [{ high: 11, low: 9.5 }, [9.5, 10, 11]],
    [{ high: 11 }, [10, 10, 11]],
    [{ high: "11", low: null }, [10, 10, 11]],
    [{ high: 22, low: 19 }, [undefined, 10, undefined]],
    [{ high: 9.9, low: 9 }, [undefined, 10, undefined]],
    [{ high: 11, low: 0 }, [undefined, 10, undefined]],
  ])("%j read as %j", (range, expected) => {
    expect(decoded(encodeTick({ asset: "A", time: TIME, price: 10, ...range }))).toEqual(expected);
  });

  it("come through a field mapping only where it names them", () => {
    const text = JSON.stringify({ asset: "A", time: TIME, c: 10, high: 11, low: 9 });
    const mapped = (fields) => createTickDecoder(feedSettingsSchema.parse({ fields }));
    expect(decoded(text, mapped({ price: "c", high: "high", low: "low" }))).toEqual([9, 10, 11]);
    expect(decoded(text, mapped({ price: "c" }))).toEqual([undefined, 10, undefined]);
  });

  it.each([
    ["date,open,high,low,close\n2020-01-02,10,12,8,11\n2020-01-03,11,13,9,10\n", [8, 11, 12]],
    ["Date,High,Low,Close,Adj Close\n2020-01-02,12,8,10,5\n2020-01-03,13,9,12,6\n", [4, 5, 6]],
    ["2020-01-02,10,12,8,11\n2020-01-03,11,13,9,10\n", [8, 11, 12]],
    ['{"date":"2020-01-02","high":12,"low":8,"close":11}\n', [8, 11, 12]],
  ])("are read from the file %j", async (text, expected) => {
    const path = join(mkdtempSync(join(tmpdir(), "candles-")), "a.txt");
    writeFileSync(path, text);
    const ticks = [];
    for await (const batch of (await openTickFile(path)).batches()) ticks.push(...batch);
    expect(rangeOf(ticks[0])).toEqual(expected);
  });
});

describe("a bar's high and low", () => {
  it("are those of its own ticks and candles, in any order, through a restart", () => {
    const before = feed();
    before.offer(5, 50);
    before.offer(13, 101);
    before.offer(18, 100, { high: 103, low: 100 });
    const { asset, bars, offer } = feed();
    asset.load(decodeFeed(new Map([["f", encodeFeed("f", before.asset.save()).value]]), "f"));
    offer(15, 99);
    offer(25, 110);
    asset.closeAll();
    expect([...before.bars, ...bars].map(rangeOf)).toEqual([
      [50, 50, 50],
      [99, 100, 103],
      [110, 110, 110],
    ]);
  });

  it("leave out a bad print", () => {
    const { asset, bars, offer } = feed();
    for (let second = 1; second <= 110; second++)
      offer(second, second === 105 ? 120 : second % 2 ? 100.01 : 100);
    asset.closeAll();
    expect(rangeOf(bars.at(-1))).toEqual([100, 100, 100.01]);
  });

  it("are in the units of its close when a split falls within it", () => {
    const { asset, bars, offer } = feed();
    for (const [second, price] of [
      [11, 104],
      [12, 100],
      [16, 49],
      [17, 50],
    ])
      offer(second, price);
    asset.closeAll();
    const splits = [{ time: 15_000, ratio: 2 }];
    new ReturnMeter({ bar: 10_000, sessionBreak: 60_000, splits, observesValues: false }).measure(bars[0]);
    expect(rangeOf(bars[0])).toEqual([49, 50, 52]);
  });
});
