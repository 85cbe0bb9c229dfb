import { describe, expect, it } from "vitest";
import { pValuesOf, rejectionRate } from "./monte-carlo.js";

/** The short form of `npm run montecarlo:diagnostics`. It catches a gross distortion, not a slight one. */
describe("in a seeded Monte Carlo", () => {
  it.each(["size, fixed tail 8", "size, shapes of a t(8)", "size, light tails", "size, equal rivals"])(
    "no test rejects a true null far more often than it claims, or never (%s)",
    (experiment) => {
      const tests = [...pValuesOf(experiment, 1000, 24)].filter(
        ([name]) => !/invertibility|contraction/.test(name),
      );
      expect(tests.length).toBeGreaterThan(0);
      for (const [name, pValues] of tests) {
        expect(pValues.length, name).toBeGreaterThanOrEqual(20);
        // A test of exact size fails either bound in under one seed in a thousand.
        expect(rejectionRate(pValues, 0.05), name).toBeLessThan(0.26);
        expect(rejectionRate(pValues, 0.5), name).toBeGreaterThan(0.15);
      }
    },
  );

  it("the moving-tail tests have power on Palumbo's design", () => {
    const pValues = pValuesOf("power, tail 2", 2000, 16);
    for (const method of ["box-ljung", "lm", "nyblom", "gas-lm"]) {
      expect(rejectionRate(pValues.get(`fixed-tail.both.${method}`), 0.05), method).toBeGreaterThan(0.35);
    }
  });
});
