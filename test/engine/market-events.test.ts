import { describe, expect, it } from "vitest";
import { fittedModelSchema } from "../../src/engine/events/parameter-set.js";
import { partitionOpener } from "../../src/engine/open-partition.js";
import { inlineTaskRunner } from "../../src/engine/tasks.js";
import { typicalParameters } from "../../src/filter/create-filter.js";
import { resolveModel } from "../../src/filter/presets.js";
import { eventsIn, MINUTE, replayed, START, StoredPartition, settingsOf, walk } from "../support/engine.js";

const DAY = 1440 * MINUTE;
const ticks = walk("A", 80);
const from = (index, change) => ticks.map((tick, at) => (at < index ? tick : { ...tick, ...change(tick) }));
const forecastsOf = async (inputs, settings) => eventsIn(await replayed([inputs], settings), "forecast");

describe("a pause", () => {
  it("of 30 minutes is a gap, whose jump the filter never sees", async () => {
    const paused = (factor) =>
      from(50, ({ time, price }) => ({ time: time + 29 * MINUTE, price: price * factor }));
    const events = eventsIn(await replayed([paused(2)]));
    const gap = events.findIndex(({ type }) => type === "gap");
    expect(events[gap].return).toBeCloseTo(Math.log((2 * ticks[50].price) / ticks[49].price), 12);
    expect(events[gap + 1]).toMatchObject({ type: "forecast", asOf: events[gap].asOf, return: null });
    expect(events.at(-1).risk).toEqual((await forecastsOf(paused(1))).at(-1).risk);
  });

  it.each([
    ["29 minutes between minute bars", "1m", from(50, ({ time }) => ({ time: time + 28 * MINUTE }))],
    ["an hour between hourly bars", "1h", walk("A", 40, { step: 60 * MINUTE })],
    ["a month between the rows of a monthly series", "1d", walk("A", 40, { step: 30 * DAY })],
    ["a long weekend between daily bars", "1d", walk("A", 40, { step: 4 * DAY })],
  ])("of %s is not", async (_, bar, inputs) => {
    expect(eventsIn(await replayed([inputs], { bar }), "gap")).toEqual([]);
  });
});

describe("a declared split", async () => {
  const afterSplit = from(50, ({ price }) => ({ price: price / 4 }));
  const split = { op: "split", asset: "A", time: ticks[50].time, ratio: 4 };
  const expected = (await forecastsOf(ticks)).at(-1).risk;

  it("in the config is not read as a crash", async () => {
    const splits = [{ time: new Date(split.time).toISOString(), ratio: 4 }];
    expect((await forecastsOf(afterSplit, { assets: [{ match: "A", splits }] })).at(-1).risk).toEqual(
      expected,
    );
  });

  it("by command counts once however often it is sent", async () => {
    expect((await forecastsOf([split, split, ...afterSplit])).at(-1).risk).toEqual(expected);
  });

  it("counts once when it is sent by command and then added to the config", async () => {
    const service = new StoredPartition();
    await service.process([split, ...afterSplit.slice(0, 40)]);
    service.restart({ splits: [{ time: new Date(split.time).toISOString(), ratio: 4 }] });
    await service.process(afterSplit.slice(40), { last: true });
    expect(service.events("forecast").at(-1).risk).toEqual(expected);
  });

  it("is refused once its bar has closed", async () => {
    const [outcome] = await replayed([[...ticks, split]]);
    expect(outcome.rejections).toMatchObject([{ index: 80, reason: "bad-command" }]);
  });
});

describe("an asset", () => {
  it("with a constant price says so and publishes no forecast", async () => {
    const events = eventsIn(await replayed([from(0, () => ({ price: 7 }))]));
    expect(events.map(({ type, status }) => [type, status])).toEqual([
      ["status", "collecting"],
      ["status", "flat"],
    ]);
  });

  it("whose unguarded filter gives an absurd VaR says so instead, until it has recovered", async () => {
    const model = resolveModel("dynamic-tail-t");
    const values = { ...typicalParameters(model, 0.001), "tail.response": 0.05, "tail.persistence": 0.5 };
    const parameters = Object.fromEntries(
      Object.entries(values).map(([name, estimate]) => [name, { estimate }]),
    );
    const load = {
      op: "load-parameters",
      asset: "A",
      fitted: fittedModelSchema.parse({ model, parameters }),
    };
    const events = eventsIn(await replayed([[load, ...from(50, ({ price }) => ({ price: price * 0.9 }))]]));
    expect(events.filter(({ type }) => type === "status")).toMatchObject([{ status: "unstable" }]);
    expect(Math.max(...events.map(({ quantiles }) => quantiles?.["0.99"] ?? 0))).toBeLessThan(1.1);
    expect(events.findLast(({ type }) => type === "forecast").price).toBe(ticks[79].price * 0.9);
  });

  it("beyond the limit, or outside its sessions, is refused by name", async () => {
    const sessions = [{ open: "09:00", close: "17:00" }];
    const service = new StoredPartition({ maxAssets: 1, assets: [{ match: "C", sessions }] });
    const { rejections } = await service.process(
      ["C", "A", "B"].map((asset) => ({ asset, time: START, price: 1 })),
    );
    expect(rejections.map(({ asset, reason }) => [asset, reason])).toEqual([
      ["C", "outside-session"],
      ["B", "too-many-assets"],
    ]);
  });

  it("beyond the heap's room, over all partitions, is refused until one is closed", async () => {
    const open = partitionOpener(settingsOf(), inlineTaskRunner, { budget: { most: 1, used: 0 } });
    const [first, second] = [0, 1].map(() => open({ state: new Map(), now: 0 }));
    const refusals = async (partition, asset) =>
      (await partition.process({ inputs: [{ asset, time: START, price: 1 }] })).rejections;
    expect(await refusals(first, "A")).toEqual([]);
    expect(await refusals(second, "B")).toMatchObject([{ detail: expect.stringContaining("heap") }]);
    first.close();
    expect(await refusals(second, "B")).toEqual([]);
  });

  it("whose overrides are at odds only in combination is refused, with the cause", async () => {
    const long = { match: "A*", horizons: [2000] };
    const service = new StoredPartition({ assets: [long] });
    await service.process([{ asset: "AZ", time: START, price: 1 }]);
    const settings = { assets: [long, { match: "*Z", paths: 200_000 }] };
    expect(() => service.restart(settings)).toThrow(/"AZ".*horizons times paths/);
    const { rejections } = await new StoredPartition(settings).process([
      { asset: "AZ", time: START, price: 1 },
      { op: "split", asset: "AZ", time: START, ratio: 2 },
      { asset: "AB", time: START, price: 1 },
    ]);
    const detail = expect.stringContaining("horizons times paths");
    expect(rejections).toMatchObject([
      { reason: "bad-asset", detail },
      { reason: "bad-command", detail },
    ]);
  });

  it("whose bad print is disowned by the timer does not have it rejected again after a restart", async () => {
    const now = Date.parse("2025-01-01");
    const { time, price } = ticks[79];
    const service = new StoredPartition();
    const tail = [
      { asset: "A", time: time + MINUTE - 100, price: price / 2 },
      { asset: "A", time: time + MINUTE + 100, price },
    ];
    await service.process([...ticks, ...tail], { now });
    await service.wake(now + 5000);
    service.restart({}, now + 6000);
    await service.wake(now + 20_000);
    expect(service.outcomes.flatMap(({ rejections }) => rejections)).toMatchObject([{ reason: "bad-print" }]);
  });

  it("gone quiet has its bar closed by the timer only when the input is caught up, counting from a restore", async () => {
    const now = Date.parse("2025-01-01");
    const service = new StoredPartition();
    await service.process(ticks, { now });
    expect(eventsIn([await service.process([], { now: now + DAY })])).toEqual([]);
    service.restart({}, now + DAY);
    expect(await service.wake(now + DAY + 1000)).toEqual([]);
    expect(await service.wake(service.partition.nextDeadline())).toMatchObject([{ price: ticks[79].price }]);
  });

  it.each([
    [1e6, "long", (loss) => 1e6 * (1 - Math.exp(-loss))],
    [-1e6, "short", (loss) => 1e6 * (Math.exp(loss) - 1)],
  ])("with a position of %d has its %s risk in money", async (position, side, revalue) => {
    const { money, risk } = (await forecastsOf(ticks, { position })).at(-1);
    expect(money.risk[2].var).toBeCloseTo(revalue(risk[2][side].var), 6);
    expect(money.risk[2].es).toBeCloseTo(revalue(risk[2][side].es), 6);
  });
});
