import { readdirSync } from "node:fs";
import { beforeAll, expect, it } from "vitest";
import { forecastSchema } from "../../../src/engine/events/events.js";
import { openTickFile } from "../../../src/files/tick-file.js";
import { eventsIn, replayed } from "../../support/engine.js";
import { dataFile, describeWithData } from "../../support/shared-data.js";

async function ticksIn(name) {
  const batches = [];
  for await (const batch of (await openTickFile(dataFile(name), { note() {} })).batches())
    batches.push(batch);
  return batches.flat();
}

const eventsOf = async (ticks, bar) => eventsIn(await replayed([ticks], { model: "default", bar }));
const forecastsIn = (events) => events.filter(({ type }) => type === "forecast");
const spikesIn = (events) =>
  events.filter(({ rule, side, state }) => rule === "tail-spike" && side === "left" && state === "firing");
const criticalIn = (alerts) =>
  alerts.filter(({ severity }) => severity === "critical").map(({ asOf }) => asOf);
const varsIn = ({ risk }) => risk.flatMap(({ long, short }) => [long.var, short.var]);

function itIsCausalAndFreeOfUnits(run, bar, cut) {
  it("gives the same earlier events when cut short", async () => {
    const early = await eventsOf(run.ticks.slice(0, cut), bar);
    expect(forecastsIn(early).at(-1).paramsVersion).toBeGreaterThan(2);
    expect(early).toEqual(run.events.slice(0, early.length));
  });

  it("gives the same VaR at a thousand times the price", async () => {
    const dearer = run.ticks.slice(0, cut).map((tick) => ({ ...tick, price: 1000 * tick.price }));
    const theirs = forecastsIn(await eventsOf(dearer, bar)).flatMap(varsIn);
    const ours = forecastsIn(run.events).flatMap(varsIn);
    expect(theirs.length).toBeGreaterThan(5 * cut);
    const gap = theirs.reduce((most, value, index) => Math.max(most, Math.abs(value / ours[index] - 1)), 0);
    expect(gap).toBeLessThan(1e-6);
  });
}

describeWithData("the Dow Jones, 1985 to 2016", () => {
  const run = {};
  beforeAll(async () => {
    run.ticks = await ticksIn("daily/djia-daily.csv");
    run.events = await eventsOf(run.ticks, "1d");
  });

  it("never has a 99% VaR above 0.5", () => {
    expect(forecastsIn(run.events).length).toBeGreaterThan(7800);
    expect(forecastsIn(run.events).filter((forecast) => Math.max(...varsIn(forecast)) > 0.5)).toEqual([]);
  });

  it("fires a critical left tail-spike on its three sudden falls, and in at most 5 bars of 1,000", () => {
    const days = spikesIn(run.events).map(({ asOf }) => asOf.slice(0, 10));
    expect(criticalIn(spikesIn(run.events)).map((time) => time.slice(0, 10))).toEqual(
      expect.arrayContaining(["1989-10-13", "1991-11-15", "2007-02-27"]),
    );
    expect(days.length / run.ticks.length).toBeLessThanOrEqual(0.005);
  });

  itIsCausalAndFreeOfUnits(run, "1d", 1777);
});

describeWithData("the yen, around its fall of 2 January 2019", () => {
  const run = {};
  beforeAll(async () => {
    const [from, to] = ["2018-12-20", "2019-01-03"].map(Date.parse);
    const ticks = await ticksIn("minute/usdjpy-1min-2018-12-to-2019-02.csv");
    run.ticks = ticks.filter(({ time }) => time >= from && time < to);
    run.events = await eventsOf(run.ticks, "1m");
  });

  it("fires a critical left tail-spike by the first bar of the crash", () => {
    const times = criticalIn(spikesIn(run.events));
    expect(times.filter((time) => time > "2019-01-02T22:30" && time < "2019-01-02T22:36")).toHaveLength(1);
  });

  it("has learned a time-of-day profile", () => {
    expect(run.events.findLast(({ type }) => type === "parameters").seasonality).toHaveLength(1440);
  });

  itIsCausalAndFreeOfUnits(run, "1m", 4567);
});

describeWithData("an unguarded moving location, in the autumn of 2008", () => {
  it("is stated to be unstable before it runs away", async () => {
    const ticks = await ticksIn("daily/sp500-daily.csv");
    const crisis = ticks.filter(({ time }) => time < Date.parse("2009-01-01")).slice(-600);
    const settings = { model: "nig", bar: "1d", refit: { first: 500, every: 500 } };
    const events = eventsIn(await replayed([crisis], settings));
    expect(events.map(({ status }) => status)).toContain("unstable");
    expect(Math.max(...forecastsIn(events).map(({ location }) => Math.abs(location)))).toBeLessThan(0.5);
  });
});

describeWithData("every tick file", () => {
  it.each(["10s", "1m"])(
    "replays at %s bars, goes live, and keeps a finite and sane forecast",
    async (bar) => {
      const names = readdirSync(dataFile("ticks"));
      expect(names.length).toBeGreaterThanOrEqual(5);
      for (const name of names) {
        const forecasts = forecastsIn(await eventsOf(await ticksIn(`ticks/${name}`), bar));
        expect(forecasts.at(-1).status, name).toBe("live");
        expect(
          forecasts.filter((forecast) => !forecastSchema.safeParse(forecast).success),
          name,
        ).toEqual([]);
        const isSane = ({ risk }) =>
          risk.every(({ long, short }) =>
            [long, short].every((loss) => loss.var > 1e-6 && loss.es > loss.var),
          );
        expect(
          forecasts.filter((forecast) => !isSane(forecast)),
          name,
        ).toEqual([]);
      }
    },
  );
});
