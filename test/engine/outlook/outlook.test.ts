import { beforeAll, describe, expect, it } from "vitest";
import { z } from "zod";
import { pastsOfDailyCandles } from "../../../src/engine/outlook/daily-candles.js";
import { settingsLookup } from "../../../src/engine/settings/asset-settings.js";
import { decodeRecord, encodeRecord } from "../../../src/engine/state/codec.js";
import { seededRandom } from "../../../src/numerics/random.js";
import { eventsIn, replayed, StoredPartition, settingsOf, walk } from "../../support/engine.js";
import { closesOf, DAY, dailyOf, FIRST_DAY, HOUR, MINUTE, outlookOf, stock, widthOf } from "./market.js";

/** The outlook needs no fit, so these tests spend no time on one. */
const SETTINGS = { bar: "30m", refit: { first: 100_000, window: 100_000 } };
/** The 99% quantile of a normal, which is what the simulated returns are when their size does not wander. */
const NORMAL_99 = 2.326;

const forecastsOf = async (ticks, settings = {}) =>
  eventsIn(await replayed([ticks], { ...SETTINGS, ...settings }), "forecast");
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const isAt =
  (time, weekdays = [1, 2, 3, 4]) =>
  (forecast) =>
    forecast.asOf.slice(11, 16) === time && weekdays.includes(new Date(forecast.asOf).getUTCDay());
const at = (forecasts, instant) => forecasts.find(({ asOf }) => asOf.startsWith(instant));
const untils = (forecast) => [forecast, ...forecast.outlook].map(({ until }) => until.slice(0, 16));

describe("the outlook of a stock whose variance is known", () => {
  const candles = stock(500);
  let forecasts;
  const width = (time, horizon, weekdays) =>
    mean(
      forecasts
        .slice(-2600)
        .filter(isAt(time, weekdays))
        .map((each) => widthOf(each, horizon)),
    );
  beforeAll(async () => {
    forecasts = await forecastsOf(candles);
  });

  it.each([
    ["to the close from 16:30, when half the day's variance is left", "16:30", "close", undefined, 0.5],
    ["to the close from 19:30", "19:30", "close", undefined, 0.5 / 3],
    ["to the next close from this one, across the night", "21:00", "close", undefined, 1.6],
    ["over one day from the close", "21:00", "1d", undefined, 1.6],
    ["over one day from 16:30", "16:30", "1d", undefined, 1.6],
    ["over a weekend", "21:00", "1d", [5], 1.9],
    ["over ten days", "21:00", "10d", undefined, 10 + 8 * 0.6 + 2 * 0.9],
  ])("covers the risk %s", (_, time, horizon, weekdays, variance) => {
    const ratio = width(time, horizon, weekdays) / (NORMAL_99 * 0.01 * Math.sqrt(variance));
    // It allows for a variance that moves and tails that are heavy, which this market has not.
    expect(ratio).toBeGreaterThan(1.05);
    expect(ratio).toBeLessThan(1.3);
  });

  it("gives a weekend more than a night, and far less than three", () => {
    const ratio = (width("21:00", "1d", [5]) / width("21:00", "1d")) ** 2;
    expect(ratio).toBeGreaterThan(1.05);
    expect(ratio).toBeLessThan(1.35);
  });

  it("is the next bar's own forecast when that bar ends the day", () => {
    const forecast = forecasts.findLast(isAt("20:30"));
    expect(outlookOf(forecast, "close").risk).toEqual(forecast.risk);
  });

  it("rises with the level, has ES beyond VaR, and is never below the next bar", () => {
    for (const forecast of forecasts.filter((_, index) => index % 7 === 0)) {
      for (const { risk } of forecast.outlook) {
        const figures = risk.flatMap(({ long }) => [long.var]);
        expect(figures).toEqual(figures.toSorted((a, b) => a - b));
        expect(risk.every(({ long, short }) => long.es > long.var && short.es > short.var)).toBe(true);
        expect(risk.every(({ long }, index) => long.var >= forecast.risk[index].long.var)).toBe(true);
      }
    }
  });

  it("starts warming and on the wide side, and goes live with 20 days, or 40 for ten", () => {
    const firstLive = (horizon) =>
      forecasts.findIndex((each) => outlookOf(each, horizon).status === "live") / 13;
    expect(firstLive("1d")).toBeGreaterThan(14);
    expect(firstLive("1d")).toBeLessThan(22);
    expect(firstLive("10d") - firstLive("1d")).toBeGreaterThan(14);
    for (const forecast of forecasts.slice(0, 65))
      expect(widthOf(forecast, "1d")).toBeGreaterThan(NORMAL_99 * 0.01 * Math.sqrt(1.6));
  });

  it("learns the hours: a Friday's close looks to Monday", () => {
    expect(untils(at(forecasts, "2024-03-01T16:30"))).toEqual([
      "2024-03-01T17:00",
      "2024-03-01T21:00",
      "2024-03-04T16:30",
      "2024-03-15T16:30",
    ]);
    expect(untils(at(forecasts, "2024-03-01T21:00"))).toEqual([
      "2024-03-04T15:00",
      "2024-03-04T21:00",
      "2024-03-04T21:00",
      "2024-03-15T21:00",
    ]);
  });

  it("is much the same from bare closes, and through a change of feed", async () => {
    const mixed = [...candles.slice(0, 5200), ...closesOf(candles.slice(5200))];
    for (const ticks of [closesOf(candles), mixed]) {
      const others = await forecastsOf(ticks);
      const week = (each) => mean(each.slice(5200, 5330).map((forecast) => widthOf(forecast, "1d")));
      expect(week(others) / week(forecasts)).toBeCloseTo(1, 0.7);
    }
  });

  it("does not change when the file is cut short, or when prices are a thousand times larger", async () => {
    const cut = await forecastsOf(candles.slice(0, 777));
    expect(cut).toEqual(forecasts.slice(0, cut.length));
    const scaled = await forecastsOf(
      candles
        .slice(0, 777)
        .map((each) => ({ ...each, price: 1000 * each.price, high: 1000 * each.high, low: 1000 * each.low })),
    );
    for (const [index, forecast] of scaled.entries()) {
      for (const horizon of ["close", "1d", "10d"])
        expect(widthOf(forecast, horizon) / widthOf(cut[index], horizon)).toBeCloseTo(1, 5);
    }
  });

  it("widens within the day after a wild morning, and after a gap of 30%", async () => {
    const noon = candles.findIndex(({ time }) => time === Date.parse("2024-06-05T16:30Z"));
    const before = candles.slice(0, noon - 3);
    const morning = candles.slice(noon - 3, noon + 1);
    const atNoon = async (change) => (await forecastsOf([...before, ...morning.map(change)])).at(-1);
    const calm = at(forecasts, "2024-06-05T16:30");
    const wild = await atNoon((each) => ({ ...each, high: 1.015 * each.high, low: each.low / 1.015 }));
    expect(widthOf(wild, "close") / widthOf(calm, "close")).toBeGreaterThan(1.8);
    expect(widthOf(wild, "10d") / widthOf(calm, "10d")).toBeLessThan(
      widthOf(wild, "1d") / widthOf(calm, "1d"),
    );
    const fallen = await atNoon(({ asset, time, price, high, low }) => ({
      asset,
      time,
      price: 0.7 * price,
      high: 0.7 * high,
      low: 0.7 * low,
    }));
    expect(widthOf(fallen, "1d") / widthOf(calm, "1d")).toBeGreaterThan(1.5);
  });

  it("widens at once when a crash comes in the first seconds of a quarter-hour", async () => {
    const settings = { bar: "10s", badPrints: false };
    const calm = stock(3, { bar: 10_000 }).slice(0, -89);
    const last = closesOf(calm).at(-1);
    const [before, after] = await Promise.all(
      [last.price, 0.9 * last.price].map(async (price) =>
        (await forecastsOf([...calm.slice(0, -1), { ...last, price }], settings)).at(-1),
      ),
    );
    expect(widthOf(after, "10d") / widthOf(before, "10d")).toBeGreaterThan(1.15);
  });

  it("widens after a suspension of weeks that ends in a fall", async () => {
    const widthAfter = async (factor) => {
      const reopened = closesOf(candles.slice(1430, 1436)).map((each, index) => ({
        ...each,
        price: factor * candles[1299].price * (1 + 0.002 * (index % 2)),
      }));
      return widthOf((await forecastsOf([...candles.slice(0, 1300), ...reopened])).at(-1), "10d");
    };
    expect((await widthAfter(0.7)) / (await widthAfter(1.005))).toBeGreaterThan(1.3);
  });

  it("keeps its risk through days of a price that stands still", async () => {
    const { price } = candles[1299];
    const stuck = candles.slice(1300, 1365).map(({ asset, time }) => ({ asset, time, price }));
    const others = await forecastsOf([...candles.slice(0, 1300), ...stuck]);
    expect(widthOf(others.at(-1), "1d") / widthOf(others.at(-66), "1d")).toBeGreaterThan(0.7);
  });
});

describe("the outlook of a stock whose variance wanders", () => {
  it("is breached about as often as it says, and counts those breaches itself", async () => {
    const candles = stock(1500, { wander: 0.12 });
    const forecasts = await forecastsOf(candles, { levels: [0.95] });
    const closes = forecasts.filter(isAt("21:00", [1, 2, 3, 4, 5])).slice(40);
    const outcomes = closes.slice(1).map((next, index) => {
      const { long, short } = outlookOf(closes[index], "1d").risk[0];
      const change = Math.log(next.price / closes[index].price);
      return { long: -change > long.var ? 1 : 0, short: change > short.var ? 1 : 0 };
    });
    const counted = outlookOf(forecasts.at(-1), "1d").breaches;
    for (const side of ["long", "short"]) {
      expect(mean(outcomes.map((each) => each[side]))).toBeGreaterThan(0.035);
      expect(mean(outcomes.map((each) => each[side]))).toBeLessThan(0.065);
      expect(counted[side]).toBe(outcomes.slice(-250).filter((each) => each[side]).length);
    }
    expect(counted).toMatchObject({ level: 0.95, bars: 250 });
    expect(outlookOf(forecasts.at(-1), "10d").breaches.bars).toBeGreaterThan(140);
    expect(outlookOf(forecasts.at(-1), "10d").breaches.bars).toBeLessThan(150);
  });
});

describe("the trading day", () => {
  const NEW_YORK = { timeZone: "America/New_York", sessions: [{ open: "09:30", close: "16:00" }] };

  it("follows sessions, holidays and early closes from the first day", async () => {
    const holiday = FIRST_DAY + 7 * DAY;
    const forecasts = await forecastsOf(stock(8, { closed: [holiday] }), {
      ...NEW_YORK,
      holidays: ["2024-01-15"],
      earlyCloses: [{ date: "2024-01-11", close: "13:00" }],
    });
    expect(untils(at(forecasts, "2024-01-11T16:00"))).toEqual([
      "2024-01-11T16:30",
      "2024-01-11T18:00",
      "2024-01-12T16:00",
      "2024-01-26T16:00",
    ]);
    expect(untils(at(forecasts, "2024-01-11T18:00")).slice(0, 2)).toEqual([
      "2024-01-12T15:00",
      "2024-01-12T21:00",
    ]);
    expect(at(forecasts, "2024-01-11T18:30")).toBeUndefined();
    expect(untils(at(forecasts, "2024-01-12T21:00"))).toEqual([
      "2024-01-16T15:00",
      "2024-01-16T21:00",
      "2024-01-16T21:00",
      "2024-01-29T21:00",
    ]);
  });

  it("keeps to local time when the clocks change", async () => {
    const forecasts = await forecastsOf(stock(45), NEW_YORK);
    expect(untils(at(forecasts, "2024-03-08T21:00")).slice(0, 3)).toEqual([
      "2024-03-11T14:00",
      "2024-03-11T20:00",
      "2024-03-11T20:00",
    ]);
  });

  it("ends at dayClose where that is given, and a market that never shuts has every day", async () => {
    const ticks = walk("A", 24 * 20, { step: HOUR, start: FIRST_DAY });
    const given = await forecastsOf(ticks, { bar: "1h", dayClose: "17:00" });
    expect(untils(at(given, "2024-01-26T17:00"))).toEqual([
      "2024-01-26T18:00",
      "2024-01-27T17:00",
      "2024-01-27T17:00",
      "2024-02-05T17:00",
    ]);
    const learned = await forecastsOf(ticks, { bar: "1h" });
    expect(untils(at(learned, "2024-01-26T17:00"))[1]).toBe("2024-01-27T00:00");
  });

  it("is learned for a session that spans midnight in the asset's zone", async () => {
    const forecasts = await forecastsOf(stock(20, { opens: -HOUR }));
    expect(untils(at(forecasts, "2024-01-30T23:30")).slice(1, 3)).toEqual([
      "2024-01-31T05:30",
      "2024-01-31T23:30",
    ]);
    expect(untils(at(forecasts, "2024-01-26T05:30")).slice(0, 2)).toEqual([
      "2024-01-28T23:30",
      "2024-01-29T05:30",
    ]);
  });

  it("looks from trading after the close to the same time on the next weekday", async () => {
    const forecasts = await forecastsOf(stock(10), {
      dayClose: "19:00",
      sessions: [{ open: "14:30", close: "21:00" }],
    });
    expect(untils(at(forecasts, "2024-01-11T20:00"))[2]).toBe("2024-01-12T20:00");
    expect(untils(at(forecasts, "2024-01-12T20:00")).slice(1, 3)).toEqual([
      "2024-01-15T19:00",
      "2024-01-15T20:00",
    ]);
  });

  it("keeps the nights and weekends of a stock that trades thinly", async () => {
    const random = seededRandom("thin");
    const ticks = closesOf(stock(40, { bar: MINUTE })).filter(() => random() < 1 / 45);
    for (const forecast of (await forecastsOf(ticks, { bar: "1m" })).slice(-40)) {
      const days = (Date.parse(outlookOf(forecast, "10d").until) - Date.parse(forecast.asOf)) / DAY;
      expect(days).toBe(14);
    }
  });

  it("joins a Sunday evening to Monday", async () => {
    const isOpen = ({ time }) => (time - FIRST_DAY + 2 * HOUR - 1) % (7 * DAY) < 5 * DAY;
    const forecasts = await forecastsOf(walk("A", 24 * 30, { step: HOUR, start: FIRST_DAY }).filter(isOpen), {
      bar: "1h",
    });
    expect(untils(at(forecasts, "2024-02-02T12:00"))[1]).toBe("2024-02-02T22:00");
    expect(untils(at(forecasts, "2024-02-02T22:00")).slice(0, 2)).toEqual([
      "2024-02-04T23:00",
      "2024-02-06T00:00",
    ]);
  });

  it("is not moved by a stray print or an undeclared holiday, and follows a change of hours", async () => {
    const early = stock(20, { closed: [FIRST_DAY + 14 * DAY] });
    const stray = { ...early.find(({ time }) => time === Date.parse("2024-01-24T21:00Z")) };
    stray.time += 30 * MINUTE;
    const later = stock(15, { start: Date.parse("2024-02-06"), opens: 13.5 * HOUR });
    const forecasts = await forecastsOf([...early, stray, ...later].sort((a, b) => a.time - b.time));
    expect(untils(at(forecasts, "2024-01-25T18:00"))[1]).toBe("2024-01-25T21:00");
    expect(untils(at(forecasts, "2024-01-26T21:00"))[1]).toBe("2024-01-29T21:00");
    expect(untils(at(forecasts, "2024-02-14T18:00"))[1]).toBe("2024-02-14T20:00");
  });

  it("of daily bars is the next bar, and skips the weekend", async () => {
    const forecast = (await forecastsOf(dailyOf(stock(100)), { bar: "1d" })).at(-1);
    expect(untils(forecast).map((until) => until.slice(0, 10))).toEqual([
      "2024-05-27",
      "2024-05-27",
      "2024-05-27",
      "2024-06-07",
    ]);
    expect(outlookOf(forecast, "1d").risk).toEqual(forecast.risk);
    expect(widthOf(forecast, "10d") / (NORMAL_99 * 0.01 * Math.sqrt(16.6))).toBeCloseTo(1.15, 0.3);
  });
});

describe("the outlook's settings", () => {
  const candles = stock(5);

  it("list any horizons up to 30 days, with money for a position, or none", async () => {
    const { outlook } = (await forecastsOf(candles, { outlook: ["30d", "close", "5d"], position: -1e6 })).at(
      -1,
    );
    expect(outlook.map(({ horizon }) => horizon)).toEqual(["close", "5d", "30d"]);
    expect(outlook[1].money.risk.at(-1).var).toBeCloseTo(
      1e6 * Math.expm1(outlook[1].risk.at(-1).short.var),
      6,
    );
    expect((await forecastsOf(candles, { outlook: [] })).at(-1)).not.toHaveProperty("outlook");
    expect(() => settingsOf({ outlook: ["31d"] })).toThrow(/to .{1,2}30d/);
  });

  it("let var-limit watch a horizon, which the outlook must have", async () => {
    const alerts = [
      { rule: "var-limit", name: "bar", above: 0.02, side: "left" },
      { rule: "var-limit", name: "day", above: 0.02, side: "left", horizon: "1d" },
    ];
    const outcomes = await replayed([stock(30)], { ...SETTINGS, alerts });
    const fired = eventsIn(outcomes, "alert");
    expect(fired.map(({ name, severity }) => [name, severity])).toEqual([
      ["day", "warning"],
      ["day", "critical"],
    ]);
    expect(fired[0].value).toBe(outlookOf(eventsIn(outcomes, "forecast")[0], "1d").risk.at(-1).long.var);
    expect(() => settingsLookup(settingsOf({ alerts, outlook: ["close"] }))).toThrow(/horizon 1d/);
  });
});

describe("the outlook's state", () => {
  it("gives the same events through restarts, within a quarter-hour too", async () => {
    const ticks = stock(50, { bar: 5 * MINUTE, wander: 0.1 });
    const settings = { ...SETTINGS, bar: "5m" };
    const service = new StoredPartition(settings);
    for (let from = 0, size = 97; from < ticks.length; from += size) {
      size = from > 1500 && from < 1800 ? 1 : 97;
      await service.process(ticks.slice(from, from + size));
      service.restart();
    }
    await service.process([], { last: true });
    expect(service.events("forecast")).toEqual(await forecastsOf(ticks, settings));
  });

  it("starts from the window of an asset that was stored without one", async () => {
    const ticks = closesOf(stock(61));
    const service = new StoredPartition(SETTINGS);
    await service.process(ticks.slice(0, -8));
    const { outlook: _, ...head } = decodeRecord(service.store, "h/A", z.looseObject({}));
    service.store.set("h/A", encodeRecord("h/A", head).value);
    service.store.delete("o/A");
    service.restart();
    await service.process(ticks.slice(-8), { last: true });
    const [rebuilt, whole] = [service.events("forecast").at(-1), (await forecastsOf(ticks)).at(-1)];
    expect(untils(rebuilt)).toEqual(untils(whole));
    for (const horizon of ["close", "1d", "10d"]) {
      expect(outlookOf(rebuilt, horizon).status).toBe("live");
      expect(widthOf(rebuilt, horizon) / widthOf(whole, horizon)).toBeCloseTo(1, 0.5);
    }
  });
});

describe("daily candles in the history of an intraday asset", () => {
  const candles = stock(301, { bar: 5 * MINUTE });
  const [past, today] = [dailyOf(candles).slice(0, -1), candles.slice(-78)];
  const settings = { ...SETTINGS, bar: "5m" };
  const commandOf = async (days, more = {}) => {
    const pasts = await pastsOfDailyCandles([days], settingsLookup(settingsOf({ ...settings, ...more })));
    return JSON.parse(JSON.stringify({ op: "warm-up-outlook", asset: "A", past: pasts.get("A") }));
  };
  const firstDay = async (...commands) => forecastsOf([...commands, ...today], settings);

  it.each([
    ["with ranges", past],
    ["of closes alone", closesOf(past)],
  ])("make it live at once, %s, and never too narrow", async (_, days) => {
    const forecasts = await firstDay(await commandOf(days));
    expect(forecasts[0].outlook.map(({ status }) => status)).toEqual(["live", "live", "live"]);
    const truth = { close: 0.5, "1d": 1.6, "10d": 16.6 };
    for (const [horizon, variance] of Object.entries(truth)) {
      const ratio =
        widthOf(forecasts.find(isAt("16:30", [1, 2, 3, 4, 5])), horizon) /
        (NORMAL_99 * 0.01 * Math.sqrt(variance));
      expect(ratio, horizon).toBeGreaterThan(1);
      expect(ratio, horizon).toBeLessThan(horizon === "close" ? 2.5 : 1.8);
    }
  });

  it("keep their night through one bad candle", async () => {
    const bad = past.with(200, { ...past[200], low: past[200].low / 10 });
    const [clean, spoiled] = await Promise.all(
      [past, bad].map(async (days) => (await commandOf(days)).past.state.nights.night),
    );
    expect(spoiled.sum / clean.sum).toBeCloseTo(1, 1);
  });

  it("count once, however often they are sent", async () => {
    const command = await commandOf(past);
    expect(await firstDay(command, command)).toEqual(await firstDay(command));
  });

  it("are right whether or not they were adjusted for a declared split", async () => {
    const splits = [{ time: new Date(past[250].time).toISOString().slice(0, 10), ratio: 4 }];
    const raw = past.map((day, index) =>
      index < 250 ? { ...day, price: 4 * day.price, high: 4 * day.high, low: 4 * day.low } : day,
    );
    const expected = widthOf((await firstDay(await commandOf(past)))[0], "10d");
    for (const days of [past, raw])
      expect(widthOf((await firstDay(await commandOf(days, { splits })))[0], "10d")).toBeCloseTo(expected, 8);
  });
});
