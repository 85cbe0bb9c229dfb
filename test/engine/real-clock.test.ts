import { describe, expect, it } from "vitest";
import { runTask } from "../../src/engine/tasks.js";
import { MINUTE, START, StoredPartition, walk } from "../support/engine.js";
import {
  LATENCY,
  LiveRun,
  minute,
  onTime,
  runLive,
  SECOND,
  scaled,
  stalled,
  trades,
  within,
} from "../support/live.js";

const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const ticks = trades("A", 45);
const clean = await runLive(onTime(ticks));
const closesOf = (run, asset = "A") =>
  run.forecasts(asset).map(({ asOf, price, risk }) => [asOf, price, risk]);
const FEED_RULES = ["gap", "shock", "suspect-price", "late-ticks", "clock-skew", "stale-feed"];
const firing = (run) =>
  run.told
    .filter(({ state, rule }) => state === "firing" && FEED_RULES.includes(rule))
    .map(({ rule }) => rule);

it("a sound feed raises nothing, and each bar is out within two seconds of its grace period", () => {
  expect(firing(clean)).toEqual([]);
  expect(Math.max(...clean.forecasts().map(({ at, asOf }) => at - Date.parse(asOf)))).toBeLessThan(
    4 * SECOND,
  );
});

describe("ticks stamped ahead of the wall clock", () => {
  const at = minute(30) + 10 * SECOND;
  const { price } = ticks.findLast(({ time }) => time < at);
  const stray = (skew) => ({ at, tick: { asset: "A", time: at + skew, price } });

  it.each([
    ["two, by an hour", [stray(HOUR), stray(HOUR + SECOND)], 3600],
    ["one, by 55 s", [stray(55 * SECOND)], 55],
  ])("%s, make no real tick late and are reported", async (_, strays, seconds) => {
    const run = await runLive([...onTime(ticks), ...strays]);
    expect(run.rejected("late")).toEqual([]);
    expect(closesOf(run)).toEqual(closesOf(clean));
    expect(run.alerts("clock-skew")).toMatchObject([
      { state: "firing", value: seconds, at },
      { state: "resolved" },
    ]);
  });

  it.each([5 * SECOND, 2 * HOUR])("all of them, by %d ms, are used as of their arrival", async (skew) => {
    const run = await runLive(
      ticks.map((tick) => ({ at: tick.time, tick: { ...tick, time: tick.time + skew } })),
    );
    const prices = (each) => closesOf(each).map(([asOf, close]) => [asOf, close]);
    expect(prices(run)).toEqual(prices(clean));
    expect(run.alerts("clock-skew")).toMatchObject([{ state: "firing", value: skew / SECOND }]);
  });

  it("do not shut out real ticks after a restart with a clock that was stored ahead", async () => {
    const run = await runLive(onTime(ticks.filter(({ time }) => time < at)));
    // With no wall clock the engine takes them, as release 0.1.0 did with one.
    await run.process([stray(HOUR).tick, stray(HOUR + SECOND).tick]);
    run.restart(run.settings, at);
    await run.play(onTime(ticks.filter(({ time }) => time > at)));
    expect(run.rejected("late")).toEqual([]);
    expect(run.forecasts().at(-1).price).toBe(clean.forecasts().at(-1).price);
  });
});

describe("a feed that is held up", () => {
  const thin = trades("B", 45, { every: 25 * SECOND });
  const both = onTime([...ticks, ...thin]);
  const from = minute(30) + 40 * SECOND;
  const reconnected = (arrivals) =>
    stalled(arrivals, from, from + 70 * SECOND).map(({ at, tick }) => ({
      at: at === from + 70 * SECOND ? at + 8 * SECOND : at,
      tick,
    }));

  it.each([
    ["stalls for 70 s and catches up", (arrivals) => stalled(arrivals, from, from + 70 * SECOND)],
    [
      "is flushed every 13 s",
      (arrivals) => arrivals.map(({ at, tick }) => ({ at: Math.ceil(at / 13_000) * 13_000, tick })),
    ],
    ["reconnects, and fills its gap 8 s later", reconnected],
  ])("loses no tick of a busy or a thin asset when it %s", async (_, fault) => {
    const [run, sound] = [await runLive(fault(both)), await runLive(both)];
    expect([run.rejected("late"), firing(run)]).toEqual([[], []]);
    for (const asset of ["A", "B"])
      expect(closesOf(run, asset).slice(0, 42)).toEqual(closesOf(sound, asset).slice(0, 42));
  });

  it("does not delay a quiet asset while the others tick", async () => {
    const run = await runLive(onTime([...ticks, ...walk("B", 8, { step: 5 * MINUTE + 7 * SECOND })]));
    const delays = run.forecasts("B").map(({ at, asOf }) => at - Date.parse(asOf));
    expect(delays).toHaveLength(8);
    expect(Math.max(...delays)).toBeLessThan(3 * SECOND);
  });

  it("for too long has its bar closed and marked, and the ticks that then come late raise an alert", async () => {
    const run = await runLive(stalled(onTime(ticks), from, from + 150 * SECOND));
    const forecast = run.forecasts().find(({ asOf }) => Date.parse(asOf) === minute(31));
    expect(forecast.suspect).toEqual({ cause: "incomplete-bar", since: forecast.asOf });
    expect(forecast.at - from).toBeLessThanOrEqual(2 * MINUTE);
    expect(run.rejected("late")).toHaveLength(
      ticks.filter(({ time }) => within(time, from - LATENCY, minute(31))).length,
    );
    expect(run.alerts("late-ticks")).toMatchObject([{ state: "firing" }, { state: "resolved" }]);
  });

  it("by a restart of the service has its backlog waited for", async () => {
    const run = await runLive(onTime(ticks.filter(({ time }) => time < from)));
    run.restart(run.settings, from + 5 * SECOND);
    await run.play(stalled(onTime(ticks.filter(({ time }) => time >= from)), from, from + 50 * SECOND));
    expect(closesOf(run)).toEqual(closesOf(clean));
  });
});

describe("a large move", () => {
  const from = minute(30) + 10 * SECOND;

  it("inside a bar is told at its fourth print, although the bar recovers", async () => {
    const run = await runLive(onTime(scaled(ticks, from, from + 20 * SECOND, 0.9)));
    const fourth = ticks.filter(({ time }) => time > from)[3];
    const [fired, resolved, ...others] = run.alerts("shock");
    expect(fired).toMatchObject({ at: fourth.time + LATENCY, side: "left", severity: "critical" });
    expect(fired.move).toBeCloseTo(Math.log(0.9), 2);
    expect([resolved.state, others]).toEqual(["resolved", []]);
  });

  it("of one print, which the market disowns, is no shock", async () => {
    const { time } = ticks.find((tick) => tick.time > from);
    expect(firing(await runLive(onTime(scaled(ticks, time - 1, time, 0.9))))).toEqual([]);
  });

  it("across a halt of 35 minutes is a gap, told before its bar closes and marked", async () => {
    const reopened = scaled(ticks, from, Infinity, 0.7).map((tick) => ({
      ...tick,
      time: tick.time + (tick.time > from ? 35 * MINUTE : 0),
    }));
    const run = await runLive(onTime(reopened));
    expect(run.alerts("gap")).toMatchObject([{ state: "firing", side: "left", severity: "critical" }]);
    expect(run.alerts("gap")[0].at).toBeLessThan(from + 35 * MINUTE + 10 * SECOND);
    expect([run.events("gap"), run.alerts("shock")]).toMatchObject([[{ unusual: true }], []]);
  });

  it.each([
    [0.003, 0.03, true],
    [0.02, 0.03, false],
    [0.02, 0.2, true],
  ])("overnight, after nights of %d, of %d: %s", async (usual, fall, isTold) => {
    let level = 1;
    const days = Array.from({ length: 9 }, (_, day) => {
      level *= day === 8 ? 1 - fall : 1 + usual * (-1) ** day;
      const prices = walk("A", 30, { start: START + day * DAY, size: 0.0002, seed: `day ${day}` });
      return prices.map((tick) => ({ ...tick, price: tick.price * level }));
    });
    const run = await runLive(onTime(days.flat()));
    const told = run.alerts("gap").filter(({ state, at }) => state === "firing" && at > START + 6 * DAY);
    expect(told).toMatchObject(isTold ? [{ side: "left" }] : []);
  });
});

describe("a dead feed", () => {
  it("raises stale-feed by default, even after a restart, until a bar closes again", async () => {
    const run = await runLive(onTime(ticks.filter(({ time }) => time < minute(10))));
    run.restart(run.settings, minute(11));
    await run.play(onTime(ticks.filter(({ time }) => time > minute(40))));
    expect(run.alerts("stale-feed")).toMatchObject([
      { state: "firing", at: minute(14) },
      { state: "resolved" },
    ]);
  });

  it.each([
    ["given", { sessions: [{ open: "00:00", close: "02:00" }] }],
    ["learned", {}],
  ])("is quiet through the nights, with hours that are %s, and fires after the open", async (_, settings) => {
    const days = [0, 1, 2].flatMap((day) => walk("A", 120, { start: START + day * DAY }));
    const run = await runLive(onTime(days), { settings, end: START + 3 * DAY + HOUR });
    const later = run
      .alerts("stale-feed")
      .filter(({ state, at }) => state === "firing" && at > START + DAY + HOUR);
    expect(later).toHaveLength(1);
    expect(within(later[0].at, START + 3 * DAY, START + 3 * DAY + 10 * MINUTE)).toBe(true);
  });

  it("is not what a file of old prices is", async () => {
    const run = new LiveRun();
    await run.step(walk("A", 30), START + 9 * DAY);
    await run.runTo(START + 10 * DAY);
    expect(firing(run)).toEqual([]);
  });
});

it("old prices wait for their first fit, and live ones do not", async () => {
  const slow = {
    run: (name, prepare) => new Promise((done) => setTimeout(() => done(runTask(name, prepare())), 20)),
  };
  const statusAt = async (now) => {
    const service = new StoredPartition({}, slow);
    await service.process(walk("A", 270), { now });
    return service.events("forecast").at(-1).status;
  };
  expect([await statusAt(START + DAY), await statusAt(minute(270))]).toEqual(["live", "warming"]);
});
