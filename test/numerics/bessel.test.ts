import { describe, expect, it } from "vitest";
import { logBesselK, logScaledBesselK } from "../../src/numerics/bessel.js";
import { besselKRatio, scaledBesselK1 } from "../../src/numerics/bessel-low-orders.js";
import reference from "../fixtures/reference-functions.json";

describe("the Bessel function K", () => {
  it("matches mpmath from tiny to huge orders and arguments", () => {
    for (const [order, x, expected] of reference.logScaledBesselK) {
      const error = Math.abs(logScaledBesselK(order, x) - expected) / Math.max(1, Math.abs(expected));
      expect(error, `order ${order} at ${x}`).toBeLessThan(1e-13);
    }
  });

  it("has fast low orders that agree with it, inside their table and outside", () => {
    for (let x = 2 ** -10; x < 2 ** 10; x *= 2 ** 0.125) {
      expect(Math.log(scaledBesselK1(x))).toBeCloseTo(logScaledBesselK(1, x), 13);
      expect(Math.log(besselKRatio(x))).toBeCloseTo(logScaledBesselK(0, x) - logScaledBesselK(1, x), 13);
    }
  });

  it("is elementary at order one half", () => {
    expect(logBesselK(0.5, 3)).toBeCloseTo(0.5 * Math.log(Math.PI / 6) - 3, 14);
  });

  it("takes its limits at zero and infinity, and is NaN for a negative argument", () => {
    expect([0, Infinity, -1].map((x) => logBesselK(1, x))).toEqual([Infinity, -Infinity, Number.NaN]);
  });
});
