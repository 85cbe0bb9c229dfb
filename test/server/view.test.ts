import { describe, expect, it } from "vitest";
import { View } from "../../src/server/view/view.js";
import { alert, deliveryOf, forecast, range } from "./events.js";

function viewOf(events, budget = {}) {
  const view = new View({ events: 1000, memoryBytes: 1e9, ...budget });
  view.apply(deliveryOf(events));
  return view;
}

const parsed = (entries) => entries.map((entry) => JSON.parse(entry.json));
const forecasts = (asset, seqs) => seqs.map((seq) => forecast(asset, seq));

describe("the view", () => {
  it("keeps all histories within the shared budget as assets are added", () => {
    const memoryBytes = 200_000;
    const view = viewOf(forecasts("FIRST", range(1, 1000)), { memoryBytes });
    expect(view.assets.get("FIRST").entries.length).toBeGreaterThan(500);
    for (const index of range(1, 200)) {
      view.apply(deliveryOf(forecasts(`A${index}`, range(1, 20))));
      const kept = [...view.histories()].reduce((sum, history) => sum + history.bytes, 0);
      expect(kept).toBeLessThanOrEqual(memoryBytes);
    }
    expect(view.assets.get("FIRST").entries.length).toBeLessThan(20);
    expect([...view.histories()].every((history) => history.entries.at(-1) === history.latest)).toBe(true);
  });

  it("still knows the latest forecast and a firing alert after they have left the history", () => {
    const view = viewOf([forecast("A", 1), alert("A", 1), forecast("A", 2)], { memoryBytes: 1 });
    expect(parsed(view.assets.get("A").current())).toEqual([forecast("A", 2), alert("A", 1)]);
  });

  it("resolves an alert only on its own side", () => {
    const right = alert("A", 1, "firing", { side: "right" });
    const view = viewOf([alert("A", 1), right, alert("A", 2, "resolved")]);
    expect(parsed([...view.firingAlerts.keys()])).toEqual([right]);
  });

  it("lists the latest alerts, oldest first, when partitions are read back one after another", () => {
    const alertsOf = (asset, seqs) =>
      seqs.map((seq) => alert(asset, seq, "firing", { asOf: new Date(seq * 1000).toISOString() }));
    const view = viewOf([]);
    view.apply(deliveryOf(alertsOf("A", [5000, 5001]), true));
    view.apply(deliveryOf(alertsOf("B", range(1, 1500)), true));
    expect(view.recentAlerts.map(({ seq }) => seq)).toEqual([...range(503, 1500), 5000, 5001]);
  });

  it("keeps a portfolio apart from an asset of its name, and forgets it once deleted", () => {
    const book = { type: "portfolio", portfolio: "A", seq: 7, status: "live" };
    const view = viewOf([forecast("A", 1), book, alert("A", 7, "firing", { rule: "portfolio-limit" })]);
    expect(view.assets.get("A").current()).toHaveLength(1);
    expect(view.portfolios.get("A").current()).toHaveLength(2);
    view.apply(deliveryOf([{ ...book, seq: 8, status: "deleted" }]));
    expect([view.assets.size, view.portfolios.size]).toEqual([1, 0]);
  });

  it.each([
    [{ type: "status", asset: "A", status: "collecting" }, false],
    [forecast("A", 2, { status: "warming" }), false],
    [{ type: "status", asset: "A", status: "unstable" }, true],
  ])("after %o, has parameters in force: %s", (event, inForce) => {
    const view = viewOf([{ type: "parameters", asset: "A", version: 1 }, forecast("A", 1), event]);
    expect(view.assets.get("A").parameters !== undefined).toBe(inForce);
  });

  it("counts only forecasts towards a history's limit", () => {
    const events = [
      forecast("A", 1),
      alert("A", 1),
      forecast("A", 2),
      alert("A", 2, "resolved"),
      forecast("A", 3),
    ];
    expect(parsed(viewOf(events).assets.get("A").recent(["alert"], 2))).toEqual(events.slice(2));
  });

  it.each([
    ["a gap in what was retained", [1, 2, 5, 6], 2, "expired"],
    ["a start that was not retained", [4, 5, 6], 0, "expired"],
    ["a seq beyond the latest", [1, 2], 3, "unknown"],
    ["the latest seq", [1, 2], 2, []],
    ["seq 0 with everything kept", [1, 2], 0, [1, 2]],
  ])("answers a resume with %s", (_, kept, seq, expected) => {
    const missed = viewOf(forecasts("A", kept)).assets.get("A").since(seq);
    expect(typeof missed === "string" ? missed : missed.map((entry) => entry.seq)).toEqual(expected);
  });
});
