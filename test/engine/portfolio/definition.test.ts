import { describe, expect, it } from "vitest";
import { portfolioDefinitionSchema } from "../../../src/engine/portfolio/definition.js";
import { validate } from "../../../src/validate.js";
import { eventsIn } from "../../support/engine.js";
import { BOOK, barOf, barsOf, DCC, DELETE, liveStage, put, StoredStage, varOf } from "./support.js";

describe("a change of definition", () => {
  it("answers new weights at once, with the same fit", async () => {
    const stage = await liveStage();
    const before = stage.latest;
    const [event] = await stage.send([put({ ...DCC, positions: { A: 700, B: -300 }, market: "M" })]);
    expect(event).toMatchObject({
      status: "live",
      unit: "money",
      paramsVersion: 1,
      asOf: before.asOf,
      return: null,
    });
    expect(varOf(event)).toBeCloseTo(1000 * varOf(before), 8);
    expect(event.risk[0].covarBand.upper).toBeCloseTo(1000 * before.risk[0].covarBand.upper, 6);
    await stage.send(barsOf("ABM", 130, 140));
    expect(stage.refits).toHaveLength(1);
  });

  it("keeps the history of the members that stay", async () => {
    const stage = await liveStage();
    const [event] = await stage.send([put({ ...DCC, weights: { A: 1, C: 1 } })]);
    expect(event).toMatchObject({ status: "partial", excluded: ["C"] });
    stage.restart();
    expect((await stage.send([put({ ...DCC, weights: { A: 1 } })]))[0].status).toBe("live");
    await stage.send(barsOf("A", 130, 136));
    expect(stage.latest.paramsVersion).toBe(2);
  });

  it("fits another model on request, keeping the old one until then", async () => {
    const stage = await liveStage();
    const change = put({ ...BOOK, covariance: "factor", innovations: "nig" });
    await stage.send([change]);
    const events = await stage.send(barsOf("ABM", 130, 136));
    expect(events.map(({ paramsVersion }) => paramsVersion)).toEqual([1, 1, 1, 1, 2, 2]);
    stage.restart();
    expect(varOf((await stage.send([change]))[0])).toBeCloseTo(varOf(events.at(-1)), 10);
  });

  it("asks new members for their bars and lets the old ones go", async () => {
    const stage = new StoredStage(null);
    const watches = async (command) => {
      await stage.send([command]);
      stage.restart();
      return stage.outcome.forwarded
        .filter(({ op }) => op === "watch")
        .map(({ asset, on }) => `${on ? "+" : "-"}${asset}`);
    };
    expect(await watches(put(BOOK))).toEqual(["+A", "+B", "+M"]);
    expect(await watches(put({ ...DCC, weights: { A: 1, C: 1 } }))).toEqual(["-B", "-M", "+C"]);
    expect(await watches(DELETE)).toEqual(["-A", "-C"]);
  });

  it("on deletion resolves alerts and leaves only the count of events", async () => {
    const stage = new StoredStage(null);
    await stage.send([
      put({ ...BOOK, limits: [{ threshold: 1e-6 }] }),
      ...barsOf("ABM", 0, 130),
      barOf("A", 130),
    ]);
    await stage.send([DELETE]);
    expect(eventsIn([stage.outcome])).toMatchObject([{ state: "resolved" }, { status: "deleted", seq: 132 }]);
    expect([...stage.store.keys()]).toEqual(["px/book"]);
    stage.restart();
    expect(await stage.send([barOf("B", 130), put(BOOK)])).toMatchObject([
      { seq: 133, status: "collecting" },
    ]);
  });

  it("by PUT outlasts a restart, but not a change in the config", async () => {
    const stage = await liveStage();
    await stage.send([put({ ...BOOK, weights: { A: 2, B: 1 } })]);
    stage.restart();
    expect((await stage.send(barsOf("ABM", 130, 131)))[0].contributions[0].weight).toBe(2);
    stage.restart({ ...BOOK, weights: { A: 3, B: 1 } });
    expect(stage.stage.nextDeadline()).toBe(0);
    expect(await stage.send([])).toMatchObject([{ status: "live", contributions: [{ weight: 3 }, {}] }]);
    stage.restart(null);
    expect(await stage.send([])).toMatchObject([{ status: "deleted" }]);
  });

  it("starts afresh when the bars change length", async () => {
    const stage = await liveStage();
    stage.restart(BOOK, { bar: "5m" });
    const bars = barsOf("ABM", 134, 135).map((bar) => ({ ...bar, bar: 300_000 }));
    expect(await stage.send(bars)).toMatchObject([{ status: "collecting", bar: "5m", seq: 132 }]);
    expect([...stage.store.keys()].sort()).toEqual(["pb/0/book", "pd/book", "ph/book", "pn/book"]);
  });

  it("in the config is taken up even if the stored one no longer suits the settings", async () => {
    const stage = await liveStage();
    stage.restart({ ...DCC, weights: { A: 1, B: 1 } }, { assets: [{ match: "M", bar: "5m" }] });
    expect(await stage.send([])).toMatchObject([{ status: "live", market: null }]);
  });

  it("is refused for members with different bars, and for deleting what the config sets", async () => {
    const stage = new StoredStage(BOOK, { assets: [{ match: "C", bar: "5m" }] });
    await stage.send([put({ ...DCC, weights: { A: 1, C: 1 } }), DELETE]);
    expect(stage.outcome.rejections).toMatchObject([
      {
        index: 0,
        reason: "bad-command",
        detail: expect.stringContaining('"A" has 1m bars, but "C" has 5m bars'),
      },
      { index: 1, detail: expect.stringContaining("set in the config") },
    ]);
  });
});

it.each([
  [{}, "one of weights, positions and quantities"],
  [{ weights: { A: 1 }, positions: { A: 1 } }, "one of weights, positions and quantities"],
  [{ weights: { A: 1 }, multipliers: { A: 50 } }, "they need quantities"],
  [{ quantities: { A: 1 }, multipliers: { A: 0 } }, "multipliers.A: expected a number above 0"],
  [{ weights: { A: "1" } }, "weights.A: expected a number"],
  [{ weights: [1] }, "a number for each asset"],
  [{ weights: { A: 1 }, covariance: "factor" }, "needs a market"],
  [{ weights: { A: 1 }, limits: [{ measure: "covar", threshold: 1 }] }, "CoVaR needs a market"],
  [
    { weights: { A: 1 }, innovations: "nig", estimator: "efficient-moments" },
    "sequential-ml or joint-ml only",
  ],
  [{ weights: { A: 1 }, wieghts: {} }, 'unknown key "wieghts"'],
])("the definition %j is refused with its cause", (definition, cause) => {
  expect(() => validate(portfolioDefinitionSchema, definition, "portfolio")).toThrow(cause);
});
