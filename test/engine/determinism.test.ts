import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { eventSchema } from "../../src/engine/events/events.js";
import { eventsIn, inTimeOrder, MINUTE, replayed, START, StoredPartition, walk } from "../support/engine.js";

const settings = {
  refit: { first: 60, every: 50, window: 100, lag: 5, wait: true },
  alerts: [{ rule: "breach", level: 0.95, cooldown: 3 }, { rule: "breach-rate" }],
};
const ticks = inTimeOrder(
  walk("A", 1800, { step: MINUTE / 4 }).map((tick, index) =>
    index % 301 === 300 ? { ...tick, price: 5 } : tick,
  ),
  walk("__proto__", 300).filter((_, index) => index < 150 || index > 190),
);
const split = (cuts) => [0, ...cuts].map((from, index) => ticks.slice(from, cuts[index]));

describe("the engine", async () => {
  const reference = await replayed([ticks], settings);
  const expected = eventsIn(reference);

  it("publishes every kind of event, in the shape of its schema", () => {
    expect(new Set(expected.map(({ type }) => type))).toEqual(
      new Set(["status", "forecast", "parameters", "gap", "alert"]),
    );
    for (const event of expected) expect(eventSchema.parse(event)).toEqual(event);
  });

  it("numbers each asset's forecasts without gaps, and each alert once", () => {
    const numbers = eventsIn(reference, "forecast")
      .filter(({ asset }) => asset === "A")
      .map(({ seq }) => seq);
    expect(numbers).toEqual(numbers.map((_, index) => index + 1));
    const ids = eventsIn(reference, "alert").map(({ id }) => id);
    expect(new Set(ids).size).toBe(ids.length);
  });

  it("gives the same bytes wherever batches end and it is restarted from its store", async () => {
    const cuts = fc.uniqueArray(fc.nat(ticks.length), { minLength: 20, maxLength: 60 });
    const property = fc.asyncProperty(cuts, async (places) => {
      const service = new StoredPartition(settings);
      for (const batch of split(places.sort((a, b) => a - b))) {
        await service.process(batch);
        service.restart();
      }
      await service.process([], { last: true });
      expect(JSON.stringify(service.events())).toBe(JSON.stringify(expected));
    });
    await fc.assert(property, { seed: 1, numRuns: 5, endOnFailure: true });
  });

  it("gives each asset the same events when history comes one asset after another", async () => {
    const ofAsset = (name) => (item) => item.asset === name;
    const apart = eventsIn(
      await replayed([ticks.filter(ofAsset("__proto__")), ticks.filter(ofAsset("A"))], settings),
    );
    for (const name of ["A", "__proto__"])
      expect(apart.filter(ofAsset(name))).toEqual(expected.filter(ofAsset(name)));
  });

  it("leaves every forecast as it was when bad input is mixed in, and says where it was", async () => {
    const bad = [
      { op: "unreadable", reason: "malformed", detail: "broken", message: "{", asset: null },
      { asset: "A", time: START + MINUTE, price: 100 },
      { asset: "A", time: Date.parse("2031-01-01"), price: 100 },
    ];
    const outcomes = await replayed(
      [ticks.slice(0, 800), [...bad, ...ticks.slice(800, 810)], ticks.slice(810)],
      settings,
    );
    expect(eventsIn(outcomes)).toEqual(expected);
    expect(outcomes[1].rejections.map(({ index, reason }) => [index, reason])).toEqual([
      [0, "malformed"],
      [1, "late"],
      [2, "far-future"],
    ]);
  });

  it("publishes only finite numbers, and can store its state, whatever the prices", async () => {
    const price = fc.oneof(fc.constant(100), fc.double({ min: 1e-300, max: 1e300, noNaN: true }));
    const property = fc.asyncProperty(fc.array(price, { minLength: 70, maxLength: 90 }), async (prices) => {
      const service = new StoredPartition({ ...settings, model: "default", position: -1e6 });
      await service.process(
        prices.map((price, index) => ({ asset: "A", time: START + index * MINUTE, price })),
      );
      for (const event of service.events()) eventSchema.parse(event);
      service.restart();
    });
    await fc.assert(property, { seed: 2, numRuns: 15 });
  });
});
