import { describe, expect, it } from "vitest";
import { logTicks, timeTicks } from "../../src/dashboard/charts/ticks.js";
import { AssetState } from "../../src/dashboard/data/asset-state.js";
import { alignBars, bandsOf, breachOf, gainOf } from "../../src/dashboard/data/bars.js";
import { Track } from "../../src/dashboard/data/track.js";
import { LOG_RETURN, level, price, signed } from "../../src/dashboard/format.js";
import { assetHref, parseRoute } from "../../src/dashboard/routes.js";
import { instant } from "../../src/dashboard/time.js";

const START = Date.UTC(2024, 0, 2, 14);
const MINUTE = 60_000;

const forecast = (seq, closedReturn, limit, start = START) => ({
  type: "forecast",
  asset: "A",
  seq,
  asOf: new Date(start + seq * MINUTE).toISOString(),
  bar: "1m",
  return: closedReturn,
  risk: [{ level: 0.99, long: { var: limit, es: null }, short: { var: 2 * limit, es: 3 * limit } }],
});

describe("bars on a chart", () => {
  it("judges a return by the forecast before it, not by the wider one that it caused", () => {
    const bars = alignBars([forecast(1, -0.5, 0.01), forecast(2, -0.02, 0.05), forecast(3, 0.03, 0.01)], 10);

    expect(bars.map((bar) => breachOf(bar, 0.99))).toEqual([null, "long", null, null]);
    expect(bars.at(-1)).toMatchObject({ closed: undefined, before: { seq: 3 } });
  });

  it("judges no return whose forecast was missed, and none after a session break", () => {
    const bars = alignBars([forecast(1, 0, 0.01), forecast(3, -0.5, 0.01), forecast(4, null, 0.01)], 10);

    expect(bars.map((bar) => breachOf(bar, 0.99))).toEqual([null, null, null, null, null]);
  });

  it("keeps the forecast for the first bar shown", () => {
    const bars = alignBars([forecast(1, 0, 0.01), forecast(2, 0.021, 0.01)], 1);

    expect(breachOf(bars[0], 0.99)).toBe("short");
  });

  it("leaves an ES that does not exist undrawn, rather than at zero", () => {
    expect(bandsOf(forecast(1, 0, 0.25), 0.99)).toEqual({
      lowerEs: null,
      lowerVar: -0.25,
      upperVar: 0.5,
      upperEs: 0.75,
    });
  });

  it("draws a portfolio's gain once when a change of weights repeats its bar", () => {
    const event = (seq, asOf) => ({ type: "portfolio", seq, asOf, bar: "1m", unit: "return", return: 0.01 });
    const bars = alignBars([event(1, "10:00"), event(2, "10:01"), event(3, "10:01")], 10);

    expect(bars.map(gainOf)).toEqual([0.01, 0.01, null, null]);
  });
});

describe("an asset's history", () => {
  const seqsOf = (track) => track.steps.map(({ seq }) => seq);

  it("joins what was loaded to what was streamed, whichever is ahead", () => {
    const track = new Track();
    track.add(forecast(3, 0, 1));
    track.merge([1, 2, 3, 4, 5].map((seq) => forecast(seq, 0, 1)));
    for (const seq of [4, 5, 6]) track.add(forecast(seq, 0, 1));

    expect(seqsOf(track)).toEqual([1, 2, 3, 4, 5, 6]);
  });

  it("is not mixed with that of a service started afresh", () => {
    const track = new Track();
    for (const seq of [7, 8, 9]) track.add(forecast(seq, 0, 1));
    track.add(forecast(2, 0, 1, START + 100 * MINUTE));
    track.merge([1, 2].map((seq) => forecast(seq, 0, 1, START + 100 * MINUTE)));

    expect(seqsOf(track)).toEqual([1, 2]);
  });
});

describe("an asset in the table", () => {
  it("is stale two bars after its next one was due, but not while old prices are arriving", () => {
    const asset = new AssetState(forecast(0, 0, 1));
    const yearsLater = Date.UTC(2030, 0);

    expect([3, 3.1].map((minutes) => asset.isStale(START + minutes * MINUTE))).toEqual([false, true]);
    asset.update(forecast(1, 0, 1), yearsLater);
    expect([10_000, MINUTE].map((later) => asset.isStale(yearsLater + later))).toEqual([false, true]);
  });

  it("is not stale while its market is shut", () => {
    const reopened = START + 1000 * MINUTE;
    const asset = new AssetState({ ...forecast(0, 0, 1), until: new Date(reopened).toISOString() });

    expect([-500, 2, 2.1].map((minutes) => asset.isStale(reopened + minutes * MINUTE))).toEqual([
      false,
      false,
      true,
    ]);
  });

  it("extends the service's sparkline with the forecasts that came since", () => {
    const asset = new AssetState(forecast(3, 0, 30));
    asset.update(forecast(4, 0, 40), 0);
    asset.mergeSparkline({ ...forecast(3, 0, 30), sparkline: [10, 20, 30] });

    expect(asset.sparkline).toEqual([10, 20, 30, 40]);
  });
});

describe("figures as text", () => {
  it.each([
    [LOG_RETURN.format(0.0015), "0.150%"],
    [LOG_RETURN.format(0.0000003), "0.00003%"],
    [LOG_RETURN.format(null), "–"],
    [signed(-0.0123, LOG_RETURN), "−1.230%"],
    [signed(0, LOG_RETURN), "0.000%"],
    [price(41234.5), "41,234.50"],
    [price(0.00001234), "0.00001234"],
    [LOG_RETURN.format(3.4), "340%"],
    [LOG_RETURN.format(11812), "1.2e+6%"],
    [level(0.975), "97.5%"],
    [instant("1987-10-19T00:00:00.000Z"), "1987-10-19"],
    [instant("2013-10-07T14:31:00.000Z"), "2013-10-07 14:31:00"],
  ])("shows %s", (shown, expected) => expect(shown).toBe(expected));
});

describe("axes", () => {
  it("labels round times, and names the day where a night was skipped", () => {
    const session = (day) => Array.from({ length: 120 }, (_, bar) => Date.UTC(2024, 0, day, 14, bar));

    expect([...timeTicks([...session(2), ...session(3)], 5)]).toEqual([
      [60, "15:00"],
      [120, "2024-01-03"],
      [180, "15:00"],
    ]);
  });

  it("thins a logarithmic axis to fit", () => {
    expect(logTicks(2.2, 9.5, 5)).toEqual([3, 4, 5, 7]);
    expect(logTicks(0.0005, 20, 3)).toEqual([0.001, 0.1, 10]);
  });
});

it.each(["BTC/USD", "^GSPC", "__proto__", "<b>", "50% #1?"])(
  "gives the asset %s a URL of its own",
  (name) => {
    expect(parseRoute(new URL(assetHref(name), "http://localhost/").hash)).toEqual({ page: "asset", name });
  },
);
