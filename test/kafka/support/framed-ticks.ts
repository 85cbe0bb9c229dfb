import { readFileSync } from "node:fs";
import { parseTickTime } from "../../../src/market/parse-time.js";

const fixture = JSON.parse(
  readFileSync(new URL("../../fixtures/framed-ticks.json", import.meta.url), "utf8"),
);

/** One series as `plain` ticks, and as the `records` of each of Confluent's serialisers, with their schemas. */
export const FRAMED = {
  ...fixture,
  plain: fixture.ticks.map((tick) => ({ ...tick, time: parseTickTime(tick.time) })),
};

export const NESTED_FIELDS = {
  asset: "instrument.symbol",
  time: "at",
  price: "px",
  where: { kind: "TRADE" },
};

export const framedMessages = (name, fields = {}) =>
  FRAMED.records[name].map((text) => ({ value: Buffer.from(text, "base64"), ...fields }));
