import { describe, expect, it } from "vitest";
import { AlertStates } from "../../../src/engine/alerts/alert-states.js";
import { noPeaks, PeakMoves } from "../../../src/engine/alerts/peak-moves.js";
import { portfolioAlerts } from "../../../src/engine/portfolio/alerts.js";
import { portfolioDefinitionSchema } from "../../../src/engine/portfolio/definition.js";
import { planOf } from "../../../src/engine/portfolio/plan.js";
import { reportOn } from "../../../src/engine/portfolio/report.js";
import { settingsLookup } from "../../../src/engine/settings/asset-settings.js";
import { settingsOf } from "../../support/engine.js";
import { BOOK, barsOf, DCC, endOf } from "./support.js";

function planFor(book, config = {}) {
  const settings = settingsOf(config);
  return planOf("book", portfolioDefinitionSchema.parse(book), settings, settingsLookup(settings));
}

const holding = (count) => Object.fromEntries(Array.from({ length: count }, (_, index) => [`M${index}`, 1]));

describe("a portfolio", () => {
  it("waits 30 seconds for a bar, ten minutes for a daily one, or as told", () => {
    const plans = [
      planFor(BOOK),
      planFor(BOOK, { bar: "1d" }),
      planFor({ ...BOOK, patience: "2s" }),
      planFor(BOOK, { closeQuietBars: false }),
    ];
    expect(plans.map(({ patience }) => patience)).toEqual([30_000, 600_000, 2000, Infinity]);
  });

  it("puts the daily closes of one date together, and ends its bar with the last", () => {
    const assets = [
      { match: "A", timeZone: "Asia/Tokyo", dayClose: "15:00" },
      { match: "B", timeZone: "America/New_York", dayClose: "16:00" },
    ];
    const { clock } = planFor({ weights: { A: 1, B: 1 } }, { bar: "1d", assets });
    const endOf = (asset, time) => new Date(clock.endOf(asset, Date.parse(time))).toISOString();
    expect(endOf("A", "2024-01-10T06:00Z")).toBe("2024-01-10T21:00:00.000Z");
    expect(endOf("A", "2024-07-10T06:00Z")).toBe("2024-07-10T20:00:00.000Z");
    expect(endOf("B", "2024-07-10T20:00Z")).toBe("2024-07-10T20:00:00.000Z");
    expect(planFor(BOOK, { assets }).clock.label).toBe("1m bars");
  });

  it.each([
    [{ weights: holding(1000) }, { weights: holding(1001) }],
    [
      { weights: holding(200), ...DCC },
      { weights: holding(201), ...DCC },
    ],
    [{ weights: { A: 1e18 } }, { weights: { A: -1.1e18 } }],
    [{ weights: { A: 1 } }, { weights: { "": 1 } }],
    [{ weights: { 0: 1 } }, { weights: [1] }],
    [
      { weights: holding(2), innovations: "kotz" },
      { weights: holding(1), innovations: "kotz" },
    ],
    [
      { ...BOOK, estimator: "joint-ml" },
      { weights: holding(200), estimator: "joint-ml" },
    ],
    [
      { ...BOOK, innovations: "nig", estimator: "joint-ml" },
      { ...BOOK, innovations: "nig", estimator: "gmm" },
    ],
    [
      { weights: holding(11), covariance: "latent-factor", estimator: "joint-ml" },
      { weights: holding(11), covariance: "dcc", estimator: "joint-ml" },
    ],
    [
      { ...BOOK, limits: [{ threshold: 1 }, { threshold: 1, measure: "es" }] },
      { ...BOOK, limits: [{ threshold: 1 }, { threshold: 2 }] },
    ],
  ])("is defined up to its limits: %#", (good, bad) => {
    expect([good, bad].map((book) => portfolioDefinitionSchema.safeParse(book).success)).toEqual([
      true,
      false,
    ]);
  });

  it("fires above its limit, and resolves below nine tenths of it with every position counted", () => {
    const states = new AlertStates();
    const limit = { name: "desk", measure: "var", level: 0.99, horizon: null, threshold: 10 };
    const steps = [[10], [10.1], [9], [1, ["B"]], [8.9], [11]];
    const changes = steps.map(([value, excluded = []], seq) => {
      const event = {
        portfolio: "book",
        seq,
        asOf: "",
        excluded,
        contributions: [],
        limits: [{ ...limit, value }],
      };
      return (
        portfolioAlerts(states, new PeakMoves(60_000, noPeaks()), planFor(BOOK), event, [], null)[0]?.state ??
        "-"
      );
    });
    expect(changes).toEqual(["-", "firing", "-", "-", "resolved", "firing"]);
  });
});

describe("a report", () => {
  it("covers the whole history", () => {
    expect(reportOn(barsOf("ABM", 0, 400), planFor(BOOK), "the file")).toMatchObject({
      from: new Date(endOf(0)).toISOString(),
      asOf: new Date(endOf(399)).toISOString(),
      observations: 399,
      warnings: [],
      members: [{ asset: "A" }, { asset: "B" }, { asset: "M" }],
    });
  });

  it("names a source that is too short", () => {
    expect(() => reportOn(barsOf("ABM", 0, 10), planFor(BOOK), "the file")).toThrow(/^the file: /);
  });
});
