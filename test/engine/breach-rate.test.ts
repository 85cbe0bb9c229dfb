import { expect, it } from "vitest";
import { BreachRecord } from "../../src/engine/asset/breach-record.js";

const forecast = { status: "live", risk: [{ level: 0.99, long: { var: 1 }, short: { var: 1 } }] };

it("a young record turns red at the Basel count for 250 bars, and no sooner", () => {
  const record = new BreachRecord(0.99);
  const lights = Array.from({ length: 10 }, () => {
    record.expect(forecast as never);
    record.score(-2);
    return record.summary().light;
  });
  expect(lights).toEqual([...Array(9).fill("amber"), "red"]);
});
