import { describe, expect, it } from "vitest";
import { backtest } from "../../src/backtest/assets.js";
import { evaluateOutlook } from "../../src/backtest/outlook.js";
import { formatReport } from "../../src/backtest/report/text.js";
import { verdictOf } from "../../src/backtest/report/verdict.js";
import { inlineTaskRunner } from "../../src/engine/tasks.js";
import { DAY, FIRST_DAY, HOUR, stock } from "../engine/outlook/market.js";
import { settingsOf } from "../support/engine.js";

const periodsOf = (changes) =>
  changes.map((change, day) => ({
    horizon: "1d",
    from: FIRST_DAY + day * DAY,
    until: FIRST_DAY + (day + 1) * DAY,
    change,
    limits: [{ level: 0.99, left: 0.02, right: 0.03 }],
  }));

describe("the outlook in a backtest", () => {
  it("has the exact binomial p-value and the quantile loss of each side", () => {
    const [{ levels, breaches }] = evaluateOutlook(
      periodsOf([...Array(12).fill(-0.025), ...Array(488).fill(0)]),
    );
    // 2 * scipy.stats.binom.sf(11, 500, 0.01), and 2 * 0.99 ** 500.
    expect(levels[0].long.pValue).toBeCloseTo(0.0104160885, 8);
    expect(levels[0].short.pValue).toBeCloseTo(2 * 0.99 ** 500, 8);
    expect(levels[0].long.quantileLoss).toBeCloseTo((12 * 0.99 * 0.005 + 488 * 0.01 * 0.02) / 500, 12);
    expect(breaches).toHaveLength(12);
    expect(breaches[0]).toEqual({ time: "2024-01-09T00:00:00.000Z", side: "long", loss: 0.025, var: 0.02 });
  });

  it("scores periods that do not overlap, lists a fall by its date, and says when VaR was too low", async () => {
    const night = Date.parse("2024-06-05T00:00Z");
    const candles = stock(150).map(({ asset, time, price }) => ({
      asset,
      time,
      price: time > night ? 0.8 * price : price,
    }));
    const report = await backtest([candles], settingsOf({ bar: "30m", badPrints: false }), inlineTaskRunner);
    const [result] = report.assets;
    const [close, day, tenDays] = result.outlook;
    expect(day.periods).toBeGreaterThan(125);
    expect(day.periods).toBeLessThan(137);
    expect(Math.abs(close.periods - day.periods)).toBeLessThan(2);
    expect(tenDays.periods).toBe(11);
    const priceAt = (time) => candles.find((candle) => candle.time === time).price;
    expect(day.breaches).toContainEqual({
      time: "2024-06-05T21:00:00.000Z",
      side: "long",
      loss: expect.closeTo(Math.log(priceAt(night - 3 * HOUR) / priceAt(night + 21 * HOUR)), 10),
      var: expect.any(Number),
    });
    expect(close.breaches.filter(({ loss }) => loss > 0.1)).toEqual([]);
    expect(formatReport(report)).toMatch(/^2024-06-05 21:00 UTC +1d +long +0\.2/m);

    const verdictWith = (breaches) => {
      const outlook = evaluateOutlook(
        periodsOf(
          Array.from({ length: 1000 }, (_, index) =>
            index < breaches ? -0.05 : index < breaches + 10 ? 0.05 : 0,
          ),
        ),
      );
      return verdictOf({ ...result, outlook }).at(-1).text;
    };
    expect(verdictWith(10)).toMatch(/^The 99% VaR over one day held: 10 long and 10 short breaches/);
    expect(verdictWith(25)).toMatch(/was too low on the long side/);
    expect(verdictWith(1)).toMatch(/was wider than needed on the long side/);
    expect(verdictOf(result).at(-1).text).toMatch(/over 10 days has too little data/);
  });
});
