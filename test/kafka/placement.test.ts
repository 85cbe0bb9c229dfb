import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { AssetLocations } from "../../src/kafka/asset-locations.js";
import { assignPartitions } from "../../src/kafka/client/assignment.js";

describe("assignPartitions", () => {
  it("every partition gets one owner and shares differ by at most one, whatever members claim to hold", () => {
    const isFair = (claims, count) => {
      const shares = [...assignPartitions(new Map(claims.map((held, i) => [`m${i}`, held])), count).values()];
      expect(shares.flat().sort((a, b) => a - b)).toEqual(Array.from({ length: count }, (_, i) => i));
      const sizes = shares.map((share) => share.length);
      expect(Math.max(...sizes) - Math.min(...sizes)).toBeLessThanOrEqual(1);
    };
    const claims = fc.array(fc.array(fc.integer({ min: -1, max: 30 })), { minLength: 1 });
    fc.assert(fc.property(claims, fc.integer({ min: 1, max: 24 }), isFair), { seed: 1 });
  });

  it("a newcomer takes only what evenness needs, and nothing else moves", () => {
    const held = new Map(Object.entries({ newcomer: [], a: [1, 3, 5], b: [0, 2, 4, 6] }));
    expect(Object.fromEntries(assignPartitions(held, 7))).toEqual({
      newcomer: [5, 6],
      a: [1, 3],
      b: [0, 2, 4],
    });
  });
});

describe("AssetLocations", () => {
  const event = (type, second) => ({
    type,
    asset: "A",
    asOf: second && new Date(second * 1000).toISOString(),
  });

  it("parameters loaded away from where the ticks then come are reported once", () => {
    const reports = [];
    const locations = new AssetLocations((...report) => reports.push(report));
    locations.admit(event("parameters", null), 0, false);
    expect([1, 2].map((second) => locations.admit(event("forecast", second), 3, false))).toEqual([
      true,
      true,
    ]);
    expect([locations.of("A"), reports]).toEqual([3, [["A", [0, 3]]]]);
  });

  it("what is retained of an asset's former partition is passed over without a report", () => {
    const locations = new AssetLocations(() => expect.unreachable());
    locations.admit(event("forecast", 9), 3, true);
    expect(["parameters", "forecast"].map((type) => locations.admit(event(type, 1), 0, true))).toEqual([
      false,
      false,
    ]);
    expect(locations.of("A")).toBe(3);
  });
});
