import { describe, expect, it } from "vitest";
import { selectModel } from "../../src/diagnostics/selection.js";
import { replay } from "../../src/engine/replay.js";
import { matchesPattern } from "../../src/engine/settings/asset-pattern.js";
import { settingsLookup } from "../../src/engine/settings/asset-settings.js";
import { inlineTaskRunner } from "../../src/engine/tasks.js";
import { estimatesOf, fitModel } from "../../src/estimation/fit.js";
import { createFilter, typicalParameters } from "../../src/filter/create-filter.js";
import { resolveModel } from "../../src/filter/presets.js";
import { eventsIn, replayed, StoredPartition, settingsOf, walk } from "../support/engine.js";

const refit = { first: 100, every: 10_000, lag: 3, wait: true };
const ticks = walk("A", 130);
const returns = Float64Array.from(ticks.slice(1), ({ price }, row) =>
  Math.fround(Math.log(price / ticks[row].price)),
);
const WITH_VOLUME = { family: "generalised-t", covariates: ["volume"], covariatesIn: ["scale"] };

describe("an explanatory variable", () => {
  const volumeAt = (index) => 1 + (index % 7) / 4;

  it("reaches the fit and the filter with its own bar, and keeps its last value when left out", async () => {
    const service = new StoredPartition({ model: WITH_VOLUME, refit });
    const sent = ticks.map((tick, index) =>
      index === 110 ? tick : { ...tick, covariates: { volume: volumeAt(index) } },
    );
    await service.process(sent.slice(0, 110));
    service.restart();
    await service.process(sent.slice(110), { last: true });

    const volumes = returns.map((_, row) => volumeAt(row === 109 ? row : row + 1));
    const model = resolveModel(WITH_VOLUME);
    const fit = fitModel(model, { observations: returns.slice(0, 100), covariates: [volumes.slice(0, 100)] });
    const filter = createFilter(model, estimatesOf(fit.parameters));
    for (const [row, move] of returns.entries()) filter.update(move, [volumes[row]]);
    expect(service.events("forecast").at(-1).scale / filter.scale).toBeCloseTo(1, 9);
  });

  it("is needed from the first tick", async () => {
    const [{ rejections }] = await replayed([ticks.slice(0, 1)], { model: WITH_VOLUME });
    expect(rejections).toMatchObject([
      { reason: "missing-field", detail: expect.stringContaining('"volume"') },
    ]);
  });
});

it("the model `auto` is the one that selection picks", async () => {
  const [chosen] = eventsIn(await replayed([ticks], { model: "auto", refit }), "parameters");
  const { fit } = selectModel({ observations: returns.slice(0, 100), covariates: [] });
  expect(chosen).toMatchObject({ model: fit.model, logLikelihood: fit.logLikelihood });
});

it("a scored replay places each return in the forecast made before it", async () => {
  const published = [];
  for await (const outcome of replay([ticks], settingsOf({ refit }), inlineTaskRunner, { score: true }))
    published.push(...outcome.publications);
  const { model, parameters } = published.find(({ event }) => event.type === "parameters").event;
  const filter = createFilter(model, estimatesOf(parameters));
  for (const move of returns.slice(0, -1)) filter.update(move);
  const { event, score } = published.findLast(({ event }) => event.type === "forecast");
  expect(score.probability).toBeCloseTo(filter.cdf(event.return), 9);
  expect(score.logDensity).toBeCloseTo(filter.logDensity(event.return), 9);
});

describe("a command is refused", () => {
  const load = (choice) => {
    const model = resolveModel(choice);
    const values = Object.entries(typicalParameters(model, 0.001));
    const parameters = Object.fromEntries(values.map(([name, estimate]) => [name, { estimate }]));
    return { op: "load-parameters", asset: "A", fitted: { model, parameters, bar: null, seasonality: null } };
  };
  const fit = { op: "refit", asset: "A" };

  it.each([
    [[load("gb2")], {}, "model is of returns"],
    [[load("default")], { model: "gb2" }, "model is of values"],
    [[load(WITH_VOLUME)], {}, "has the covariates"],
    [
      [{ ...load("default"), op: "warm-up", layout: "1d bars", lastBar: ticks[0] }],
      {},
      "history is of 1d bars",
    ],
    [[fit], {}, "no such asset"],
    [[...ticks.slice(0, 51), fit], {}, "needs 50 bars; the asset has 49"],
  ])("with its cause: %#", async (inputs, settings, cause) => {
    const [{ rejections }] = await replayed([inputs], settings);
    expect(rejections).toMatchObject([{ index: inputs.length - 1, detail: expect.stringContaining(cause) }]);
  });

  it("but not a fit on 50 bars", async () => {
    const [{ rejections, refits }] = await replayed([[...ticks.slice(0, 52), fit]]);
    expect([rejections.length, refits.length]).toEqual([0, 1]);
  });
});

describe("settings", () => {
  const lookUp = (settings) => settingsLookup(settingsOf(settings))("A");

  it("give the documented schedule of fits", () => {
    expect(lookUp({ bar: "1d" }).refit).toEqual({
      window: 3000,
      first: 250,
      every: 250,
      lag: 2,
      wait: false,
    });
    expect(lookUp({}).refit).toEqual({ window: 12_000, first: 250, every: 1000, lag: 10, wait: false });
  });

  it.each([
    [{ bar: "100ms" }, { bar: "99ms" }],
    [{ bar: "366d" }, { bar: "367d" }],
    [{ bar: "48h" }, { bar: "36h" }],
    [{ refit: { first: 100, window: 100 } }, { refit: { first: 101, window: 100 } }],
    [{ horizons: [2000] }, { horizons: [2000], paths: 10_001 }],
    [{ model: "gb2" }, { model: "gb2", position: 1 }],
    [{ model: "gb2" }, { model: "gb2", horizons: [2] }],
    [{ alerts: [{ rule: "stale-feed", after: "1ms" }] }, { alerts: [{ rule: "stale-feed", after: "0s" }] }],
  ])("take %j but not %j", (good, bad) => {
    expect(lookUp(good).fault).toBeNull();
    expect(() => lookUp(bad)).toThrow();
  });

  it("match a pattern as a regular expression would", () => {
    const words = (letters, length) =>
      length === 0
        ? [""]
        : ["", ...words(letters, length - 1).flatMap((word) => letters.map((last) => last + word))];
    const names = words(["a", "b"], 4);
    for (const pattern of words(["a", "b", "*"], 5)) {
      const expression = new RegExp(`^${pattern.replaceAll("*", ".*")}$`);
      expect(names.filter((name) => matchesPattern(pattern, name))).toEqual(
        names.filter((name) => expression.test(name)),
      );
    }
  });
});
