import { describe, expect, it } from "vitest";
import { AssetFeed } from "../../src/market/asset-feed.js";
import { Calendar } from "../../src/market/calendar.js";

const DAY = 86_400;
const NOW = 1000 * DAY;

/** Ten-second bars unless told, with two seconds of grace. Times are in seconds. */
function feed(bar = 10) {
  const calendar = new Calendar({ bar: bar * 1000, timeZone: "UTC", dayClose: "00:00", sessions: [] });
  const bars = [];
  const rejected = [];
  const sink = {
    close: (bar) => bars.push([bar.end / 1000, bar.price]),
    reject: (tick, reason) => rejected.push([reason, tick.price]),
  };
  const asset = new AssetFeed(
    { calendar, grace: 2000, badPrints: true, changes: "log", covariates: [] },
    sink,
    NOW * 1000,
  );
  const offer = (ticks, now = NOW) => {
    for (const [time, price] of ticks) asset.offer({ asset: "A", time: time * 1000, price }, now * 1000);
  };
  return { asset, bars, rejected, offer };
}

/** A feed that has seen a cent's bounce about 100 up to 104 s, so that the bar ending at 110 s is open. */
function quietMarket() {
  const market = feed();
  market.offer(Array.from({ length: 104 }, (_, index) => [index + 1, index % 2 ? 100 : 100.01]));
  market.bars.length = 0;
  return market;
}

describe("bars", () => {
  it("close at the first tick after the grace period, on the latest price by time", () => {
    const { offer, bars } = feed();
    offer([
      [5, 1],
      [10, 2],
      [11, 3],
      [9, 4],
      [12, 5],
    ]);
    expect(bars).toEqual([]);
    offer([[12.001, 6]]);
    expect(bars).toEqual([[10, 2]]);
  });

  it("take a straggler in the grace period, refuse one after it, and skip empty bars", () => {
    const { offer, bars, rejected } = feed();
    offer([
      [5, 1],
      [11, 2],
      [9, 3],
      [55, 4],
      [10, 5],
      [35, 6],
    ]);
    expect(bars).toEqual([
      [10, 3],
      [20, 2],
    ]);
    expect(rejected).toEqual([
      ["late", 5],
      ["late", 6],
    ]);
  });

  it("close by the wall clock after the rest of the bar and the grace period", () => {
    const { asset, offer, bars, rejected } = feed();
    offer([[4, 1]]);
    asset.closeQuiet((NOW + 8) * 1000);
    expect(bars).toEqual([]);
    asset.closeQuiet(asset.quietDeadline());
    expect(bars).toEqual([[10, 1]]);
    expect(asset.quietDeadline()).toBe(Number.POSITIVE_INFINITY);
    offer([[9, 2]]);
    expect(rejected).toEqual([["late", 2]]);
  });
});

describe("a time that leaps ahead", () => {
  it.each([
    ["is years ahead of the wall clock", 0, NOW + 700 * DAY],
    ["is a year ahead of history that is being loaded", 0, 365 * DAY],
    ["is an hour ahead of a live feed", NOW, NOW + 3600],
  ])("changes nothing when it %s", (_, start, wrong) => {
    const { offer, bars, rejected } = feed();
    offer(
      [
        [start + 1, 1],
        [wrong, 9],
        [start + 5, 2],
        [start + 15, 3],
      ],
      NOW + 15,
    );
    expect(bars).toEqual([[start + 10, 2]]);
    expect(rejected).toEqual([["far-future", 9]]);
  });

  it.each([
    ["its own bar", 20 * 3600],
    ["the next bar", 26 * 3600],
  ])("by hours, into %s, does not set the close of a live daily bar", (_, ahead) => {
    const { offer, bars, rejected } = feed(DAY);
    offer([[NOW + 5 * 3600, 1]], NOW + 5 * 3600);
    offer([[NOW + ahead, 9]], NOW + 5 * 3600);
    offer([[NOW + 6 * 3600, 2]], NOW + 6 * 3600);
    offer([[NOW + 29 * 3600, 3]], NOW + 29 * 3600);
    expect(bars).toEqual([[NOW + DAY, 2]]);
    expect(rejected).toEqual([["far-future", 9]]);
  });

  it("on a feed whose clock is fast is refused at first, and then taken as of its arrival", () => {
    const { asset, offer, bars, rejected } = feed(3600);
    offer([[NOW + 600, 1]]);
    offer([[NOW + 610, 2]], NOW + 10);
    offer([[NOW + 900, 3]], NOW + 300);
    expect(asset.quietDeadline()).toBe((NOW + 3602) * 1000 + 1);
    asset.closeQuiet(asset.quietDeadline());
    expect(bars).toEqual([[NOW + 3600, 3]]);
    expect([rejected, asset.quietDeadline()]).toEqual([[["far-future", 1]], Number.POSITIVE_INFINITY]);
  });

  it("to a vendor's end-of-time date is refused in a replay too, even as the first or last tick", () => {
    const { asset, offer, bars, rejected } = feed();
    const never = [Date.parse("9999-12-31T23:59:59Z") / 1000, 9];
    offer([never, [5, 1], never], Number.POSITIVE_INFINITY);
    asset.closeAll();
    expect(bars).toEqual([[10, 1]]);
    expect(rejected.map(([reason]) => reason)).toEqual(["far-future", "far-future"]);
  });

  it("is kept when the next tick bears it out, as after a weekend", () => {
    const { offer, bars, rejected } = feed();
    offer([
      [1, 1],
      [3 * DAY + 1, 2],
      [3 * DAY + 15, 3],
    ]);
    expect(bars).toEqual([
      [10, 1],
      [3 * DAY + 10, 2],
    ]);
    expect(rejected).toEqual([]);
  });

  it("is kept by the timer when no tick follows", () => {
    const { asset, offer, bars } = feed();
    offer([
      [NOW - 3 * DAY - 9, 1],
      [NOW - 5, 2],
    ]);
    asset.closeQuiet((NOW + 600) * 1000);
    expect(bars).toEqual([
      [NOW - 3 * DAY, 1],
      [NOW, 2],
    ]);
  });
});

describe("an off-market tick", () => {
  it("is dropped when the market disowns it in the grace period", () => {
    const { offer, bars, rejected } = quietMarket();
    offer([
      [109.9, 90],
      [111, 100.01],
      [113, 100],
    ]);
    expect(bars).toEqual([[110, 100]]);
    expect(rejected).toEqual([["bad-print", 90]]);
  });

  it("is dropped when it is reported late, between two prints at the old level", () => {
    const { offer, bars, rejected } = quietMarket();
    offer([
      [110.5, 100.01],
      [109.9, 90],
      [113, 100],
    ]);
    expect(bars).toEqual([[110, 100]]);
    expect(rejected).toEqual([["bad-print", 90]]);
  });

  it("stands when the market comes back only after the grace period", () => {
    const { offer, bars } = quietMarket();
    offer([
      [109.9, 90],
      [113, 100],
    ]);
    expect(bars).toEqual([[110, 90]]);
  });

  it.each([
    ["one tick", [[109, 90]], 90],
    [
      "a run of ticks",
      [
        [105, 95],
        [106, 92],
        [107, 91],
        [108, 88],
        [109, 89],
      ],
      89,
    ],
    [
      "a stale quote among the new prices",
      [
        [109, 90],
        [110.5, 100],
        [111, 90],
      ],
      90,
    ],
    [
      "a straggler from before it",
      [
        [109, 90],
        [108, 100],
      ],
      90,
    ],
    [
      "its first print reported late",
      [
        [110.5, 90],
        [109.9, 90],
      ],
      90,
    ],
    [
      "the last print before it reported late",
      [...[110.1, 110.2, 110.3, 110.4].map((time) => [time, 90]), [109.9, 100.02]],
      100.02,
    ],
    [
      "half of it recovered",
      [
        [108, 90],
        [109, 95],
      ],
      95,
    ],
  ])("closes its own bar in a crash with %s", (_, ticks, close) => {
    const { asset, offer, bars, rejected } = quietMarket();
    offer(ticks);
    asset.closeQuiet(asset.quietDeadline());
    expect(bars).toEqual([[110, close]]);
    expect(rejected).toEqual([]);
  });
});
