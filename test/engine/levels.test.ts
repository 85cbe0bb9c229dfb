import { from, lastValueFrom, toArray } from "rxjs";
import { beforeAll, describe, expect, it } from "vitest";
import { settingsLookup } from "../../src/engine/settings/asset-settings.js";
import { backtest, barReturns } from "../../src/index.js";
import { changeBetween } from "../../src/market/changes.js";
import { createTickDecoder } from "../../src/market/feeds.js";
import { eventsIn, MINUTE, replayed, START, StoredPartition, settingsOf, walk } from "../support/engine.js";
import { shifted, spread } from "../support/spread.js";

const DAY = 1440 * MINUTE;
const LEVEL = { changes: "absolute" };
const forecastsOf = async (ticks, settings) => eventsIn(await replayed([ticks], settings), "forecast");
const withoutPrice = ({ price: _, ...rest }) => rest;

describe("a spread that crosses zero, under the default model", () => {
  const settings = { ...LEVEL, model: "default", bar: "1d", refit: { every: 1000 } };
  const ticks = spread("2s10s", 5000, { step: DAY });
  let forecasts;
  beforeAll(async () => {
    forecasts = await forecastsOf(ticks, settings);
  });

  it("breaches its 99% VaR on about 1% of days, on each side", async () => {
    const others = ["5s30s", "basis"].map((name) => forecastsOf(spread(name, 5000, { step: DAY }), settings));
    const pairs = [forecasts, ...(await Promise.all(others))].flatMap((run) =>
      run.slice(1).map((next, at) => [run[at], next.price - run[at].price]),
    );
    const live = pairs.filter(([{ status }]) => status === "live");
    const long = live.filter(([{ risk }, change]) => -change > risk[2].long.var).length / live.length;
    const short = live.filter(([{ risk }, change]) => change > risk[2].short.var).length / live.length;
    expect(ticks.filter(({ price }, at) => at > 0 && price * ticks[at - 1].price < 0).length).toBeGreaterThan(
      50,
    );
    expect(live.length).toBeGreaterThan(14_000);
    // Three standard errors of a rate of 1% in 14,000.
    for (const rate of [long, short]) expect(Math.abs(rate - 0.01)).toBeLessThan(0.0025);
  });

  it.each([100, -3.25])("gives the very same figures with %d added", async (constant) => {
    const moved = await forecastsOf(shifted(ticks.slice(0, 700), constant), settings);
    expect(moved.at(-1).status).toBe("live");
    expect(moved.map(withoutPrice)).toEqual(forecasts.slice(0, moved.length).map(withoutPrice));
  });

  it.each([100, 1e6, 1e-4])("gives the same VaR in other units, times %d", async (factor) => {
    const scaled = ticks.slice(0, 400).map((tick) => ({ ...tick, price: tick.price * factor }));
    const ratios = (await forecastsOf(scaled, settings)).map(
      ({ risk }, at) => risk[2].long.var / forecasts[at].risk[2].long.var / factor,
    );
    expect(ratios).toHaveLength(380);
    for (const ratio of ratios) expect(ratio).toBeCloseTo(1, 2);
  });
});

describe("a level", () => {
  it("has the figures of the price whose logarithm it is, over horizons too", async () => {
    const prices = walk("A", 60);
    const settings = { horizons: [5], paths: 1000 };
    const ofPrice = (await forecastsOf(prices, settings)).at(-1);
    const logs = prices.map((tick) => ({ ...tick, price: Math.log(tick.price / 100) }));
    const ofLevel = (await forecastsOf(logs, { ...settings, ...LEVEL })).at(-1);
    expect(ofLevel.risk[2].long.var / ofPrice.risk[2].long.var).toBeCloseTo(1, 5);
    expect(ofLevel.horizons[0].risk[2].short.es / ofPrice.horizons[0].risk[2].short.es).toBeCloseTo(1, 5);
  });

  it("has that price's outlook too, from candles and across nights, in any unit", async () => {
    const candles = walk("A", 26 * 12, { step: 15 * MINUTE }).map(({ asset, price }, at) => {
      const time = START + Math.floor(at / 26) * DAY + (58 + (at % 26)) * 15 * MINUTE;
      return { asset, time, price, high: price * 1.001, low: price * 0.9995 };
    });
    const inPoints = (price) => 1e4 * Math.log(price / 100);
    const levels = candles.map(({ price, high, low, ...tick }) => ({
      ...tick,
      price: inPoints(price),
      high: inPoints(high),
      low: inPoints(low),
    }));
    const settings = { bar: "15m", refit: { first: 1000 } };
    const ofPrice = (await forecastsOf(candles, settings)).at(-3).outlook;
    const ofLevel = (await forecastsOf(levels, { ...settings, ...LEVEL, position: -20 })).at(-3).outlook;
    expect(ofLevel.map(({ horizon }) => horizon)).toEqual(["close", "1d", "10d"]);
    for (const [at, { risk, money }] of ofLevel.entries()) {
      expect(risk[2].long.var / ofPrice[at].risk[2].long.var / 1e4).toBeCloseTo(1, 4);
      expect(risk[2].short.es / ofPrice[at].risk[2].short.es / 1e4).toBeCloseTo(1, 4);
      expect(money.risk[2].es).toBeCloseTo(20 * risk[2].short.es, 6);
    }
  });

  it("raises the same alerts at a jump and a gap whatever its unit and its zero, and never a split", async () => {
    const ticks = spread("A", 2400, { step: 20_000 }).map((tick, at) => ({
      ...tick,
      time: tick.time + (at >= 2100 ? 120 * MINUTE : 0),
      price: tick.price + (at >= 1800 ? 6 : 0) + (at >= 2100 ? 20 : 0),
    }));
    const storyOf = async (factor, constant) => {
      const restated = ticks.map((tick) => ({ ...tick, price: factor * tick.price + constant }));
      const events = eventsIn(await replayed([restated], LEVEL));
      const alerts = events.filter(({ type }) => type === "alert");
      expect(alerts.map(({ summary }) => summary).join()).not.toMatch(/split|(rose|fell) [\d.,]+%/);
      expect(events.every(({ unit }) => unit === "level")).toBe(true);
      return alerts.map(({ rule, state, asOf }) => `${rule} ${state} ${asOf}`);
    };
    const story = await storyOf(1, 0);
    for (const rule of ["shock", "suspect-price", "gap"]) expect(story.join()).toContain(`${rule} firing`);
    expect(await storyOf(1e-4, 0)).toEqual(story);
    expect(await storyOf(100, 5000)).toEqual(story);
  });

  it("says its unit in every event, and a price never does", async () => {
    const pause = (ticks) =>
      ticks.map((tick, at) => (at < 280 ? tick : { ...tick, time: tick.time + 60 * MINUTE }));
    const [level, price] = [pause(spread("L", 300)), pause(walk("P", 300))];
    const settings = { assets: [{ match: "L", ...LEVEL }], alerts: [{ rule: "var-limit", above: 1e-6 }] };
    const events = eventsIn(await replayed([level, price], settings));
    const kinds = (asset) =>
      [
        ...new Set(
          events.filter((event) => event.asset === asset).map(({ type, unit }) => `${type} ${unit}`),
        ),
      ].sort();
    const types = ["alert", "forecast", "gap", "parameters", "status"];
    expect(kinds("L")).toEqual(types.map((type) => `${type} level`));
    expect(kinds("P")).toEqual(types.map((type) => `${type} undefined`));
    const { summary } = events.find(({ type, asset }) => type === "alert" && asset === "L");
    expect(summary.replaceAll("99%", "")).not.toContain("%");
    expect(events.find(({ type }) => type === "gap").return).toBeCloseTo(
      level[280].price - level[279].price,
      12,
    );
  });

  it.each([
    [2500, "long"],
    [-2500, "short"],
  ])("held at %d a unit loses that many times its VaR and ES", async (position, side) => {
    const inPoints = spread("A", 40).map((tick) => ({ ...tick, price: 100 * tick.price }));
    const last = (await forecastsOf(inPoints, { ...LEVEL, position, horizons: [3], paths: 1000 })).at(-1);
    for (const { risk, money } of [last, last.horizons[0]]) {
      expect(money.risk[2].var).toBeCloseTo(2500 * risk[2][side].var, 8);
      expect(money.risk[2].es).toBeCloseTo(2500 * risk[2][side].es, 8);
    }
  });

  it.each([0, 100_000, -7])("near %d loses a bad print and no other tick", async (constant) => {
    const ticks = shifted(spread("A", 600, { step: 1000 }), constant);
    ticks[310] = { ...ticks[310], price: constant + 5 };
    const rejections = (await replayed([ticks], LEVEL)).flatMap((outcome) => outcome.rejections);
    expect(rejections).toMatchObject([{ reason: "bad-print", index: 310 }]);
  });

  it("carries on through restarts as if there had been none, at zero too", async () => {
    const ticks = spread("A", 300, { step: 10_000 }).map((tick, at) =>
      at % 50 === 49 ? { ...tick, price: 0 } : tick,
    );
    const [whole, parts] = [new StoredPartition(LEVEL), new StoredPartition(LEVEL)];
    await whole.process(ticks);
    for (let at = 0; at < ticks.length; at += 50) {
      await parts.process(ticks.slice(at, at + 50));
      parts.restart();
    }
    expect(parts.events("forecast").length).toBeGreaterThan(20);
    expect(parts.events()).toEqual(whole.events());
    expect(() => parts.restart({})).toThrow(/stored as .* of absolute changes, but .* of returns/);
  });

  it("takes parameters fitted to a level, and a price does not", async () => {
    const fitTo = async (ticks, settings) => eventsIn(await replayed([ticks], settings), "parameters")[0];
    const [ofLevel, ofPrice] = [await fitTo(spread("A", 270), LEVEL), await fitTo(walk("A", 270), {})];
    const partition = new StoredPartition({ assets: [{ match: "L", ...LEVEL }] });
    const load = (asset, fitted) => ({ op: "load-parameters", asset, fitted });
    const { rejections } = await partition.process([
      load("L", ofPrice),
      load("P", ofLevel),
      { op: "split", asset: "L", time: START, ratio: 2 },
      load("L", ofLevel),
      ...spread("L", 3),
    ]);
    expect(rejections.map(({ detail }) => detail)).toEqual([
      expect.stringMatching(/fitted to returns.*"changes: absolute"/),
      expect.stringMatching(/fitted to a level.*"changes: log"/),
      expect.stringContaining("cannot have a split"),
    ]);
    expect(partition.events("forecast")).toMatchObject([{ status: "live" }, { status: "live" }]);
  });

  it.each([
    [{ splits: [{ time: "2024-01-01", ratio: 2 }] }, "cannot have a split"],
    [{ model: "gb2" }, "needs a model of returns"],
  ])("is refused with %j", (settings, message) => {
    expect(() => settingsLookup(settingsOf({ ...LEVEL, ...settings }))).toThrow(message);
  });

  it("is differenced without the error of doubles", () => {
    expect([changeBetween("absolute", 4.24, 4.27), changeBetween("absolute", 104.24, 104.27)]).toEqual([
      0.03, 0.03,
    ]);
    expect([changeBetween("absolute", 0, 0), changeBetween("absolute", 0.1 + 0.2, 0.3)]).toEqual([0, 0]);
  });
});

describe("zero and negative prices", () => {
  const settings = { assets: [{ match: "L*", ...LEVEL }] };
  const time = START + MINUTE;

  it.each([
    [{ price: 0 }, { price: 0 }],
    [
      { price: "-0.25", high: 0, low: -0.5 },
      { price: -0.25, high: 0, low: -0.5 },
    ],
    [{ bid: -0.5, ask: 1.5 }, { price: 0.5 }],
  ])("%j is read for a level, and refused for a price with the setting's name", (given, read) => {
    const decoder = createTickDecoder(
      { format: "kraken" },
      { settingsOf: settingsLookup(settingsOf(settings)) },
    ).own;
    const decoded = [];
    for (const asset of ["L1", "P"]) {
      const bytes = Buffer.from(JSON.stringify({ asset, time, ...given }));
      decoder.decodeBytes(bytes, 0, bytes.length, decoded);
    }
    expect(decoded[0]).toEqual({ asset: "L1", time, ...read });
    expect(decoded[1]).toMatchObject({
      reason: "bad-price",
      detail: expect.stringContaining("changes: absolute"),
    });
  });

  it("are refused by the engine itself for a price, whoever read them", async () => {
    const { rejections } = await new StoredPartition(settings).process([{ asset: "P", time, price: -1 }]);
    expect(rejections).toMatchObject([
      { reason: "bad-price", detail: expect.stringContaining("changes: absolute") },
    ]);
  });

  it("pass through the library", async () => {
    const ticks = [0.5, 0, -0.25].map((price, at) => ({ asset: "L", time: time + at * MINUTE, price }));
    const bars = await lastValueFrom(from(ticks).pipe(barReturns({ changes: "absolute" }), toArray()));
    expect(bars.map((bar) => bar.return)).toEqual([null, -0.5, -0.25]);
    const report = await backtest(spread("L", 100), { changes: "absolute" });
    expect(report.assets).toMatchObject([{ unit: "level", target: "return" }]);
    await expect(backtest(spread("L", 100))).rejects.toThrow("changes: absolute");
  });
});
