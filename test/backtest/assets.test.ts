import { describe, expect, it } from "vitest";
import { backtest } from "../../src/backtest/assets.js";
import { ForecastRecord } from "../../src/backtest/forecast-record.js";
import { inlineTaskRunner } from "../../src/engine/tasks.js";
import { eventsIn, inTimeOrder, MINUTE, replayed, settingsOf, walk } from "../support/engine.js";

const run = (ticks, settings, observer) =>
  backtest([ticks], settingsOf(settings), inlineTaskRunner, observer);

describe("a backtest", () => {
  it("scores each live forecast of a replay against the next return, and never a session break", async () => {
    const afterLunch = (tick, bar) =>
      bar < 450 ? tick : { ...tick, time: tick.time + 90 * MINUTE, price: tick.price / 2 };
    const ticks = walk("A", 700).map(afterLunch);
    const forecasts = eventsIn(await replayed([ticks], { levels: [0.9] }), "forecast");
    const pairs = forecasts
      .slice(1)
      .map((next, index) => ({ next, made: forecasts[index] }))
      .filter(({ next, made }) => made.status === "live" && next.return !== null);

    const records = [];
    const { assets } = await run(ticks, { levels: [0.9] }, { tested: (_, record) => records.push(record) });
    const [{ scored }] = records;
    expect(assets).toMatchObject([
      { asset: "A", status: "live", observations: pairs.length, from: pairs[0].next.asOf },
    ]);
    const [{ long, short }] = assets[0].levels;
    expect(long.breaches).toBe(pairs.filter(({ next, made }) => next.return < made.quantiles["0.1"]).length);
    expect(short.breaches).toBe(pairs.filter(({ next, made }) => next.return > made.quantiles["0.9"]).length);
    expect(Math.min(...scored.observations)).toBeGreaterThan(-0.1);
    // The probabilities belong to the same forecasts as the published quantiles.
    expect(scored.probabilities.filter((probability) => probability < 0.1)).toHaveLength(long.breaches);
    expect(assets[0].rivals.map(({ name }) => name)).toEqual(["GARCH-t", "EWMA"]);
  });

  it("tests each asset by its own settings, labels a short one and lists one that is too short", async () => {
    const ticks = inTimeOrder(walk("long", 350), walk("short", 120), walk("tiny", 25));
    const { assets, untested } = await run(ticks, {
      levels: [0.99],
      assets: [{ match: "short", levels: [0.8] }],
    });
    const byName = Object.fromEntries(assets.map((result) => [result.asset, result]));
    expect(byName.long).toMatchObject({ status: "live", levels: [{ level: 0.99 }] });
    expect(byName.short).toMatchObject({ status: "warming", levels: [{ level: 0.8 }], rivals: [] });
    expect(untested).toMatchObject([{ asset: "tiny" }]);
  });

  it("counts the bar that breaks a model, although no forecast follows it", () => {
    const loss = { var: 0.02, es: null };
    const record = new ForecastRecord([0.99]);
    const [asOf, score] = ["2024-01-02T00:00:00.000Z", { probability: 0, logDensity: -40 }];
    record.add({
      event: {
        type: "forecast",
        status: "live",
        asOf,
        price: 100,
        return: 0,
        risk: [{ long: loss, short: loss }],
      },
    });
    record.add({ event: { type: "status", status: "unstable", asOf, price: 50 }, score });
    expect(record.live.observations).toEqual([-Math.LN2]);
    expect(record.breakdowns).toBe(1);
  });
});
