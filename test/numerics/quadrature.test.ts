import { describe, expect, it } from "vitest";
import { applyRule, gaussLegendre, integrate } from "../../src/numerics/quadrature.js";

describe("quadrature", () => {
  it.each([1, 2, 5, 16, 64])("a %i-point rule is exact up to its degree", (points) => {
    const integral = applyRule(gaussLegendre(points), (x) => x ** (2 * points - 1), 0, 1);
    expect(integral * 2 * points).toBeCloseTo(1, 12);
  });

  it.each([
    ["a Gaussian over the line", (x) => Math.exp(-x * x), -Infinity, Infinity, Math.sqrt(Math.PI)],
    ["a slow power tail", (x) => x ** -1.25, 1, Infinity, 4],
    ["a left tail", (x) => Math.exp(x), -Infinity, -30, Math.exp(-30)],
    ["a singular end", (x) => 1 / Math.sqrt(x), 0, 1, 2],
    ["a kink", (x) => Math.abs(x - 0.3), 0, 1, 0.29],
    ["reversed limits", Math.sin, Math.PI, 0, -2],
  ])("integrates %s", (_, integrand, lower, upper, expected) => {
    expect(integrate(integrand, lower, upper) / expected).toBeCloseTo(1, 9);
  });
});
