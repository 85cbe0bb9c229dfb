import { describe, expect, it } from "vitest";
import { commandSchema } from "../../src/engine/commands/commands.js";
import { settingsLookup } from "../../src/engine/settings/asset-settings.js";
import { inlineTaskRunner, runTask } from "../../src/engine/tasks.js";
import { warmUpCommands } from "../../src/engine/warm-up.js";
import { eventsIn, MINUTE, replayed, START, StoredPartition, settingsOf, walk } from "../support/engine.js";

const refit = { first: 100, every: 200, window: 400, lag: 7 };
const ticks = walk("A", 900);
const barOf = (event) => (Date.parse(event.asOf) - START) / MINUTE;

/** Runs a fit only when told to. */
function slowRunner() {
  const queue = [];
  return {
    run: (name, prepare) => new Promise((resolve) => queue.push(() => resolve(runTask(name, prepare())))),
    async finish() {
      for (const run of queue.splice(0)) run();
      await new Promise(setImmediate);
    },
  };
}

describe("re-fits", () => {
  it("warm up within 30 bars and go live exactly `lag` bars after the first is asked for", async () => {
    const forecasts = eventsIn(await replayed([ticks], { refit }), "forecast");
    expect(barOf(forecasts[0])).toBeLessThanOrEqual(30);
    expect(forecasts[0]).toMatchObject({ status: "warming", paramsVersion: 0, seq: 1 });
    // The first bar gives no return.
    expect(barOf(forecasts.find(({ status }) => status === "live"))).toBe(1 + 100 + 7);
  });

  it("come every `every` bars, at different bars for different assets", async () => {
    const fits = eventsIn(await replayed([ticks, walk("B", 900)], { refit }), "parameters");
    const [a, b] = ["A", "B"].map((name) =>
      fits
        .filter(({ asset }) => asset === name)
        .map(barOf)
        .slice(-2),
    );
    expect([a[1] - a[0], b[1] - b[0]]).toEqual([200, 200]);
    expect(a[1]).not.toBe(b[1]);
  });

  it("leave the stream running when late, and report the delay", async () => {
    const runner = slowRunner();
    const service = new StoredPartition({ refit }, runner);
    await service.process(ticks.slice(0, 120));
    expect(service.events("forecast").at(-1).status).toBe("warming");
    await runner.finish();
    const outcome = await service.process(ticks.slice(120, 121));
    expect(outcome.refits).toEqual([{ name: "A", outcome: "accepted", reason: null, delayBars: 12 }]);
    expect(service.events("forecast").at(-1)).toMatchObject({ status: "live", paramsVersion: 1 });
  });

  it("that come back late are taken up by the timer, with no further tick", async () => {
    const runner = slowRunner();
    const service = new StoredPartition({ refit, closeQuietBars: false }, runner);
    const now = ticks[119].time;
    await service.process(ticks.slice(0, 120), { now });
    await runner.finish();
    expect(await service.wake(now + 100)).toMatchObject([{ type: "parameters", version: 1 }]);
  });

  it("keep working parameters, and raise an alert, when they fail or are refused", async () => {
    let answer = inlineTaskRunner.run;
    const service = new StoredPartition(
      { refit: { ...refit, every: 50, wait: true }, alerts: [{ rule: "refit-failing", failures: 2 }] },
      { run: (...task) => answer(...task) },
    );
    await service.process(ticks.slice(0, 110));
    answer = async () => ({ refused: "worse than the incumbent" });
    await service.process(ticks.slice(110, 160));
    answer = () => Promise.reject(new Error("the worker died"));
    await service.process(ticks.slice(160, 260));
    const outcomes = service.outcomes.flatMap(({ refits }) => refits.map(({ outcome }) => outcome));
    expect(new Set(outcomes)).toEqual(new Set(["accepted", "rejected", "failed"]));
    expect(service.events("forecast").at(-1)).toMatchObject({ status: "live", paramsVersion: 1 });
    answer = inlineTaskRunner.run;
    await service.process(ticks.slice(260, 400));
    expect(service.events("alert").map(({ state }) => state)).toEqual(["firing", "resolved"]);
  });

  it("whose state is not finite are refused, and the stream goes on", async () => {
    const run = async (...task) => {
      const { fitted, state } = await inlineTaskRunner.run(...task);
      return { fitted, state: state.map(() => Number.NaN) };
    };
    const service = new StoredPartition({ refit: { ...refit, wait: true } }, { run });
    expect((await service.process(ticks.slice(0, 120))).refits).toMatchObject([{ outcome: "rejected" }]);
    expect(service.events().at(-1)).toMatchObject({ type: "forecast", status: "warming" });
  });

  it("asked for by command take effect without another bar", async () => {
    const runner = slowRunner();
    const service = new StoredPartition({ refit, closeQuietBars: false }, runner);
    const now = Date.parse("2025-01-01");
    await service.process([...ticks.slice(0, 90), { op: "refit", asset: "A" }], { now });
    await runner.finish();
    expect(await service.wake(service.partition.nextDeadline())).toMatchObject([
      { type: "parameters", version: 1 },
    ]);
    expect(service.partition.nextDeadline()).toBe(Number.POSITIVE_INFINITY);
  });
});

describe("parameters from elsewhere", async () => {
  const fitted = eventsIn(await replayed([ticks], { refit }), "parameters").at(-1);

  it("make a new asset live from its first bar, and outlast a fit on less data", async () => {
    const outcomes = await replayed([[{ op: "load-parameters", asset: "B", fitted }, ...walk("B", 609)]], {
      refit,
    });
    expect(eventsIn(outcomes, "forecast")[0]).toMatchObject({ seq: 1, status: "live", return: null });
    expect(
      eventsIn(outcomes, "parameters").map(({ source, observations }) => [source, observations]),
    ).toEqual([
      ["loaded", 400],
      ["fit", 400],
    ]);
  });

  it("loaded into many assets at once are re-fitted at different bars", async () => {
    const inputs = ["B", "C"].flatMap((asset) => [
      { op: "load-parameters", asset, fitted },
      ...walk(asset, 609),
    ]);
    const fits = eventsIn(await replayed([inputs], { refit }), "parameters").filter(
      ({ source }) => source === "fit",
    );
    expect(new Set(fits.map(barOf)).size).toBe(2);
  });

  it.each([
    [{ bar: "1d" }, /fitted to 1d bars/],
    [{ parameters: {} }, /parameter/],
    [{ seasonality: [-1] }, /seasonality/],
  ])("are refused with %j, and make no asset", async (change, cause) => {
    const service = new StoredPartition();
    const outcome = await service.process([
      { op: "load-parameters", asset: "B", fitted: { ...fitted, ...change } },
    ]);
    expect(outcome.rejections).toMatchObject([
      { index: 0, reason: "bad-command", detail: expect.stringMatching(cause) },
    ]);
    expect(service.store.size).toBe(0);
  });
});

describe("warm-up from history", () => {
  const warmUp = (history) =>
    warmUpCommands([history], {
      settings: settingsOf({ refit }),
      runner: inlineTaskRunner,
      needsWarmUp: () => true,
    });

  it("is live before the first tick, takes the first return from the history, and happens once", async () => {
    const commands = await warmUp(ticks.slice(0, 600));
    const forecasts = eventsIn(
      await replayed([commands, ticks.slice(600, 602), commands], { refit }),
      "forecast",
    );
    expect(forecasts.map((forecast) => [forecast.status, forecast.paramsVersion, barOf(forecast)])).toEqual([
      ["live", 1, 600],
      ["live", 1, 601],
      ["live", 1, 602],
    ]);
    expect(forecasts[1].return).toBeCloseTo(Math.log(ticks[600].price / ticks[599].price), 14);
  });

  it("refuses a history that ends in the future, which would make every live tick late", async () => {
    const history = [...ticks.slice(0, 200), { ...ticks[200], time: Date.parse("2042-01-01") }];
    const service = new StoredPartition({ refit });
    const { rejections } = await service.process(await warmUp(history), { now: ticks[200].time });
    expect(rejections).toMatchObject([{ reason: "bad-command", detail: expect.stringContaining("2042") }]);
    expect(service.store.size).toBe(0);
  });

  it("is not read from the log with a time, price or name that no tick could have", async () => {
    const [command] = await warmUp(ticks.slice(0, 200));
    const changes = [
      {},
      { lastBar: { ...command.lastBar, end: 1e300 } },
      { lastBar: { ...command.lastBar, price: 1e300 } },
      { asset: "A\ud800" },
    ];
    const verdicts = changes.map((change) => commandSchema.safeParse({ ...command, ...change }).success);
    expect(verdicts).toEqual([true, false, false, false]);
    // Zero is a level, so only the asset's settings can refuse it.
    const atZero = { ...command, lastBar: { ...command.lastBar, price: 0 } };
    const { rejections } = await new StoredPartition({ refit }).process([atZero]);
    expect(rejections).toMatchObject([{ detail: expect.stringContaining("not a usable price") }]);
  });

  it("refuses a history that is too short, naming the asset", async () => {
    await expect(warmUp(ticks.slice(0, 50))).rejects.toThrow('the history of "A" gives 49 returns');
  });
});

describe("settings by pattern", () => {
  it("apply every match in order, merging the re-fit schedule", () => {
    const lookup = settingsLookup(
      settingsOf({
        refit: { wait: true },
        assets: [
          { match: "BTC*", bar: "10s", refit: { every: 77 } },
          { match: "*/USD", bar: "1d" },
        ],
      }),
    );
    expect(lookup("BTC/EUR")).toMatchObject({
      barLabel: "10s",
      refit: { every: 77, wait: true, window: 12_000 },
    });
    expect(lookup("BTC/USD")).toMatchObject({ barLabel: "1d", refit: { every: 77, window: 3000 } });
    expect(lookup("xBTC").barLabel).toBe("1m");
  });

  it("apply names and patterns in the order written", () => {
    const assets = [
      { match: "A", bar: "1s", grace: "1s" },
      { match: "*", bar: "2s", paths: 2000 },
      { match: "A", paths: 3000 },
    ];
    expect(settingsLookup(settingsOf({ assets }))("A")).toMatchObject({
      bar: 2000,
      grace: 1000,
      paths: 3000,
    });
  });

  it("take a value that a program left undefined as not given", () => {
    const assets = [{ match: "A", bar: undefined, refit: { every: undefined } }];
    const lookup = settingsLookup(settingsOf({ refit: { window: undefined, every: 77 }, assets }));
    expect(lookup("A")).toMatchObject({ barLabel: "1m", refit: { window: 12_000, every: 77 } });
  });
});
