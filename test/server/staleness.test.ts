import { expect, it } from "vitest";
import { settingsLookup } from "../../src/engine/settings/asset-settings.js";
import { serverSettingsSchema } from "../../src/server/settings.js";
import { Staleness } from "../../src/server/view/staleness.js";
import { View } from "../../src/server/view/view.js";
import { settingsOf } from "../support/engine.js";
import { deliveryOf, forecast } from "./events.js";

const at = (time) => `2024-01-${time}:00.000Z`;
const sessions = [{ open: "09:00", close: "17:00" }];

it.each([
  ["two minutes after the next bar's end", "01T10:00", "01T10:01", "01T10:03", false],
  ["three minutes after it", "01T10:00", "01T10:01", "01T10:04", true],
  ["while the market is shut", "01T10:00", "01T10:01", "01T20:00", false],
  ["at the open, after a whole day", "01T17:00", "02T09:01", "02T09:02", false],
  ["five minutes after that open", "01T17:00", "02T09:01", "02T09:05", true],
])("an asset, and a portfolio that rests on it, %s", (_, asOf, until, now, isStale) => {
  const view = new View(serverSettingsSchema.parse({}).history);
  const book = (portfolio, time) => ({
    type: "portfolio",
    portfolio,
    asOf: at(time),
    contributions: [{ asset: "A" }],
  });
  view.apply(
    deliveryOf([
      forecast("A", 1, { asOf: at(asOf), until: at(until) }),
      book("rests", asOf),
      book("went on", now),
    ]),
  );
  const staleness = new Staleness(view, settingsLookup(settingsOf({ sessions })), Date.parse(at(now)));
  expect([...view.histories()].map((history) => staleness.isStale(history))).toEqual([
    isStale,
    isStale,
    false,
  ]);
});

it.each([
  ["a small stale holding", { A: 1, B: 99 }, false],
  ["a large stale holding", { A: -50, B: 50 }, true],
  ["a large holding that has been deleted", { GONE: 50, B: 50 }, true],
])("a portfolio that has gone on without %s", (_, weights, isStale) => {
  const view = new View(serverSettingsSchema.parse({}).history);
  const contributions = Object.entries(weights).map(([asset, weight]) => ({ asset, weight }));
  view.apply(
    deliveryOf([
      forecast("A", 1, { asOf: at("01T10:00"), until: at("01T10:01") }),
      forecast("B", 1, { asOf: at("01T12:00"), until: at("01T12:01") }),
      { type: "portfolio", portfolio: "book", asOf: at("01T12:00"), contributions },
    ]),
  );
  const staleness = new Staleness(view, settingsLookup(settingsOf({ sessions })), Date.parse(at("01T12:00")));
  expect(staleness.isStale(view.portfolios.get("book"))).toBe(isStale);
});
