import { from, lastValueFrom, toArray } from "rxjs";
import { TestScheduler } from "rxjs/testing";
import { describe, expect, it } from "vitest";
import * as library from "../../src/index.js";
import { eventsIn, replayed, walk } from "../support/engine.js";

const { backtest, barReturns, createFilter, forecastRisk, InputError } = library;
const ticks = walk("A", 500);
const returns = ticks.slice(1).map(({ price }, index) => Math.log(price / ticks[index].price));
const model = "beta-t-egarch";

describe("the library", () => {
  it("exports these names and no others", () => {
    expect(Object.keys(library).sort()).toEqual([
      "InputError",
      "backtest",
      "barReturns",
      "createFilter",
      "fit",
      "forecastRisk",
    ]);
  });

  it("gives a filter whose densities add up to the fit's log-likelihood, after a trip through JSON", () => {
    const fitted = library.fit(returns, { model });
    const filter = createFilter(JSON.parse(JSON.stringify(fitted)));
    let total = 0;
    for (const value of returns) {
      total += filter.logDensity(value);
      filter.update(value);
    }
    expect(total).toBeCloseTo(fitted.logLikelihood, 6);
  });

  it.each([null, undefined, Number.NaN, "", false])(
    "refuses %o as a return, and learns nothing from it",
    (hole) => {
      expect(() => library.fit(returns.with(7, hole as never), { model })).toThrow(/^observation 8 is/);
      const filter = createFilter(library.fit(returns, { model }));
      const before = filter.saveState();
      expect(() => filter.update(hole as never)).toThrow(InputError);
      expect(filter.saveState()).toEqual(before);
    },
  );

  it("gives replay's events tick by tick, and passes on what it cannot read", async () => {
    const rejected = [];
    const source = from([...ticks.slice(0, 9), { asset: "A", time: 1, price: -1 }, ...ticks.slice(9)]);
    const operator = forecastRisk({ model }, { onRejected: ({ reason }) => rejected.push(reason) });
    expect(await lastValueFrom(source.pipe(operator, toArray()))).toEqual(eventsIn(await replayed([ticks])));
    expect(rejected).toEqual(["bad-price"]);
  });

  it("rejects a tick that holds a BigInt, and carries on", async () => {
    const rejected = [];
    const source = from([{ asset: "A", time: 1n, price: 1 }, 1n, ticks[0]]);
    const operator = barReturns({}, { onRejected: ({ reason }) => rejected.push(reason) });
    expect(await lastValueFrom(source.pipe(operator, toArray()))).toHaveLength(1);
    expect(rejected).toEqual(["bad-time", "malformed"]);
  });

  it("closes a quiet asset's bar by the scheduler's clock", () => {
    const scheduler = new TestScheduler((actual, expected) => expect(actual).toEqual(expected));
    scheduler.run(({ cold, expectObservable }) => {
      const source = cold("4s a 20s |", { a: { asset: "A", time: "1970-01-01T00:00:04Z", price: 5 } });
      const bar = { asset: "A", asOf: "1970-01-01T00:00:10.000Z", price: 5, return: null };
      expectObservable(source.pipe(barReturns({ bar: "10s" }, { scheduler }))).toBe("12250ms b 11750ms |", {
        b: bar,
      });
    });
  });

  it("backtests ticks, and names a bad tick or setting", async () => {
    const { assets } = await backtest(ticks, { model });
    expect(assets).toMatchObject([{ asset: "A", status: "live", observations: 499 - 260 }]);
    await expect(backtest([ticks[0], { asset: "A", time: 1 }])).rejects.toThrow(/^tick 1: /);
    expect(() => forecastRisk({ bars: "1m" })).toThrow(InputError);
  });
});
