import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { inlineTaskRunner } from "../../src/engine/tasks.js";
import { historyCommand } from "../../src/engine/warm-up.js";
import { eventsIn, MINUTE, replayed, START, StoredPartition, settingsOf, walk } from "../support/engine.js";
import { scaled } from "../support/live.js";
import { dataFile, describeWithData } from "../support/shared-data.js";

const settings = { refit: { wait: true, first: 100, every: 100, lag: 2 } };
const ticks = walk("A", 420);
const timeOf = (index) => ticks[index].time;
const iso = (index) => new Date(timeOf(index)).toISOString();
const wrong = (from, to, factor) => scaled(ticks, timeOf(from - 1), timeOf(to - 1), factor);
const afterSplit = scaled(ticks, timeOf(149), Infinity, 1 / 4);
const split = { op: "split", asset: "A", time: timeOf(150), ratio: 4 };

/** Restarts after every part, so that whatever a correction needs must have been stored. */
async function run(inputs, partLength = 37) {
  const service = new StoredPartition(settings);
  for (let start = 0; start < inputs.length; start += partLength) {
    await service.process(inputs.slice(start, start + partLength));
    service.restart();
  }
  await service.process([], { last: true });
  return service;
}

const clean = await run(ticks);
const varsOf = ({ risk, outlook }) =>
  [risk, ...outlook.map((each) => each.risk)].map((rows) => rows.at(-1).long.var);
const forecastAt = (service, index) => service.events("forecast").findLast(({ asOf }) => asOf === iso(index));
const alertsOf = (service) => service.events("alert").filter(({ rule }) => rule === "suspect-price");

/** The largest relative distance from the clean run, over the next bar's VaR and the outlook's. */
function distanceAt(service, index) {
  const expected = varsOf(forecastAt(clean, index));
  return Math.max(
    ...varsOf(forecastAt(service, index)).map((value, at) => Math.abs(value / expected[at] - 1)),
  );
}

describe("a wrong price", () => {
  it.each([
    ["10% low for a bar", 151, 0.9, { cause: "jump" }],
    ["10% low for ten bars", 160, 0.9, { cause: "jump" }],
    ["in pence for 200 bars, across two fits", 350, 100, { cause: "unit", ratio: 0.01 }],
  ])("%s is published at once and marked, and forgotten once undone", async (_, back, factor, suspect) => {
    const service = await run(wrong(150, back, factor));
    expect(forecastAt(service, 150)).toMatchObject({ price: ticks[150].price * factor, suspect });
    expect(distanceAt(service, 150)).toBeGreaterThan(0.12);
    expect(forecastAt(service, back - 1).suspect.since).toBe(iso(150));
    expect(forecastAt(service, back).corrected).toBe(iso(150));
    expect(forecastAt(service, back).suspect).toBeUndefined();
    for (const index of [back, 419]) expect(distanceAt(service, index)).toBeLessThan(0.05);
    expect(alertsOf(service)).toMatchObject([
      { state: "firing", asOf: iso(150) },
      { state: "resolved", asOf: iso(back) },
    ]);
    const likelihoodOf = (each) => each.events("parameters").at(-1);
    const [ours, theirs] = [service, clean]
      .map(likelihoodOf)
      .map((set) => set.logLikelihood / set.observations);
    expect(ours).toBeCloseTo(theirs, 1);
  });

  it("marks the portfolios that hold it, whose risk comes back with the asset's", async () => {
    const book = { ...settings, portfolios: { book: { weights: { A: 1 } } } };
    const [ours, theirs] = await Promise.all(
      [wrong(150, 151, 0.9), ticks].map(async (prices) =>
        eventsIn(await replayed([prices.slice(0, 160)], book), "portfolio"),
      ),
    );
    expect(ours.filter(({ suspect }) => suspect)).toMatchObject([{ asOf: iso(150), suspect: ["A"] }]);
    expect(ours.at(-1).risk.at(-1).var / theirs.at(-1).risk.at(-1).var).toBeCloseTo(1, 1);
  });

  it("that stands is a crash: the doubt ends, and nothing is forgotten", async () => {
    const service = await run(scaled(ticks, timeOf(149), Infinity, 0.97));
    expect(alertsOf(service)).toMatchObject([{ asOf: iso(150) }, { state: "resolved", asOf: iso(153) }]);
    expect(service.events("forecast").filter(({ corrected }) => corrected)).toEqual([]);
  });
});

describe("an undeclared split", () => {
  it("stays suspect until it is declared, and a corrected forecast follows at once", async () => {
    const service = await run([...afterSplit.slice(0, 301), split, split, ...afterSplit.slice(301)]);
    const [before, after, ...others] = service.events("forecast").filter(({ asOf }) => asOf === iso(299));
    expect(before.suspect).toEqual({ cause: "split", since: iso(150), ratio: 4 });
    expect([after.corrected, after.suspect, others]).toEqual([iso(150), undefined, []]);
    for (const index of [299, 419]) expect(distanceAt(service, index)).toBeLessThan(0.05);
  });

  it("is forgotten at the next bar once it is in the config", async () => {
    const service = new StoredPartition(settings);
    await service.process(afterSplit.slice(0, 301));
    service.restart({ ...settings, splits: [{ time: iso(150), ratio: 4 }] });
    await service.process(afterSplit.slice(301), { last: true });
    expect(forecastAt(service, 300).corrected).toBe(iso(150));
    expect(distanceAt(service, 419)).toBeLessThan(0.05);
  });

  it("is refused with its ratio upside down, and stands as real with a ratio of 1", async () => {
    const service = await run(
      [...afterSplit.slice(0, 161), { ...split, ratio: 0.25 }, { ...split, ratio: 1 }],
      999,
    );
    expect(service.outcomes[0].rejections).toMatchObject([{ detail: expect.stringContaining("about 4") }]);
    expect(forecastAt(service, 160).suspect).toBeUndefined();
    expect(distanceAt(service, 160)).toBeGreaterThan(0.12);
  });
});

describe("an asset", () => {
  const remove = { op: "delete-asset", asset: "A" };
  const historyOf = (past) =>
    historyCommand("A", [past] as never, {
      settings: settingsOf(settings),
      runner: inlineTaskRunner,
      now: Infinity,
    });

  it.each([1, 999])(
    "that is deleted starts afresh, in batches of %d, but for its seq",
    async (partLength) => {
      const service = new StoredPartition(settings);
      await service.process(afterSplit.slice(0, 200));
      const { seq } = service.events("forecast").at(-1);
      const inputs = [remove, ticks[0], remove, ...ticks.slice(0, 30)];
      for (let start = 0; start < inputs.length; start += partLength) {
        await service.process(inputs.slice(start, start + partLength));
        service.restart();
      }
      expect(alertsOf(service).at(-1)).toMatchObject({ state: "resolved", reason: "deleted" });
      const afresh = service.events("forecast").filter((forecast) => forecast.seq > seq);
      expect(afresh.map(({ risk }) => risk)).toEqual(
        clean
          .events("forecast")
          .slice(0, 9)
          .map(({ risk }) => risk),
      );
      await service.process([remove]);
      expect([...service.store.keys()]).toEqual(["d/A"]);
    },
  );

  it("takes its history after its first tick, leaving out the overlap, and forecasts no past bar", async () => {
    const history = await historyOf(wrong(150, 151, 0.9).slice(0, 405));
    const service = await run([...ticks.slice(400, 410), history, ...ticks.slice(410), history], 11);
    expect(service.events("parameters")).toMatchObject([{ observations: 408 }]);
    expect(service.events("forecast")[0]).toMatchObject({ asOf: iso(409), status: "live" });
    const [ours, theirs] = [service, clean].map((each) => varsOf(forecastAt(each, 419))[0]);
    expect(Math.abs(ours / theirs - 1)).toBeLessThan(0.1);
    expect(service.outcomes.flatMap(({ rejections }) => rejections)).toMatchObject([
      { reason: "bad-command" },
    ]);
  });

  it("has its outlook fed by that history", async () => {
    const HOUR = 60 * MINUTE;
    const hours = walk("A", 24 * 30, { step: HOUR });
    const hourly = { ...settings, bar: "1h" };
    const history = await historyCommand("A", [hours.slice(0, -5)] as never, {
      settings: settingsOf(hourly),
      runner: inlineTaskRunner,
      now: START + 9999 * HOUR,
    });
    const events = eventsIn(
      await replayed([[...hours.slice(-5, -2), history, ...hours.slice(-2)]], hourly),
      "forecast",
    );
    expect(events.at(-1).outlook[1]).toMatchObject({ horizon: "1d", status: "live" });
  });
});

describeWithData("on real prices", () => {
  async function forecastsOf(file, bar, from, to) {
    const rows = readFileSync(dataFile(file), "utf8")
      .trim()
      .split("\n")
      .slice(1)
      .map((row) => row.split(","));
    const prices = rows
      .filter(([time]) => time >= from && time < to)
      .map(([time, price]) => ({ asset: "A", time: Date.parse(time), price: Number(price) }));
    const forecasts = eventsIn(await replayed([prices], { model: "default", bar }), "forecast");
    return forecasts.map((forecast) => ({ ...forecast, var: forecast.risk.at(-1).long.var }));
  }

  it.each([
    [
      "the yen's crash",
      "minute/usdjpy-1min-2018-12-to-2019-02.csv",
      "1m",
      "2019-01-02",
      "2019-01-03T03",
      -0.01,
    ],
    ["19 October 1987", "daily/djia-daily.csv", "1d", "1985", "1988", -0.2],
  ])("%s is in its own bar, and is not forgotten", async (_, file, bar, from, to, fall) => {
    const forecasts = await forecastsOf(file, bar, from, to);
    const worst = Math.min(...forecasts.map((forecast) => forecast.return ?? 0));
    const crash = forecasts.findIndex((forecast) => forecast.return === worst);
    expect(worst).toBeLessThan(fall);
    expect(forecasts.filter(({ corrected }) => corrected)).toEqual([]);
    for (const after of [0, 10])
      expect(forecasts[crash + after].var).toBeGreaterThan(2 * forecasts[crash - 30].var);
  });

  it("SPY's bad prints of 10% have their way back within the VaR, and are then gone", async () => {
    const forecasts = await forecastsOf("ticks/spy-1min-2025-07.csv", "1m", "2025-07-18", "2025-07-22");
    const prints = forecasts.flatMap((forecast, index) => (forecast.return < -0.1 ? [index] : []));
    expect(prints).toHaveLength(2);
    for (const index of prints)
      expect(forecasts[index].risk.at(-1).short.var).toBeCloseTo(-forecasts[index].return, 6);
    for (const index of prints) expect(forecasts[index + 1].var).toBeLessThan(1.2 * forecasts[index - 1].var);
  });
});
