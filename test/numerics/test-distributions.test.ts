import { describe, expect, it } from "vitest";
import {
  chiSquaredSurvival,
  cramerVonMisesSurvival,
  logBinomialTail,
  normalCdf,
  normalQuantile,
} from "../../src/numerics/test-distributions.js";
import reference from "../fixtures/reference-functions.json";

describe("reference distributions", () => {
  it("the normal matches mpmath in both directions", () => {
    for (const [x, probability] of reference.normalCdf) {
      expect(normalCdf(x) / probability).toBeCloseTo(1, 11);
      expect(normalQuantile(probability)).toBeCloseTo(x, 11);
    }
  });

  it("chi-squared tails match mpmath however small", () => {
    for (const [x, degrees, expected] of reference.chiSquaredSurvival) {
      expect(chiSquaredSurvival(x, degrees) / expected, `${x} on ${degrees}`).toBeCloseTo(1, 10);
    }
  });

  it("Cramér-von Mises tails match Anderson and Darling's Bessel series", () => {
    for (const [statistic, expected] of reference.cramerVonMisesSurvival) {
      expect(cramerVonMisesSurvival(statistic) / expected, String(statistic)).toBeCloseTo(1, 9);
    }
  });

  it("binomial tails match mpmath where they would underflow", () => {
    for (const [count, trials, probability, expected] of reference.logBinomialTail) {
      expect(logBinomialTail(count, trials, probability), `${count} of ${trials}`).toBeCloseTo(expected, 9);
    }
  });

  it("certain and impossible outcomes give one and zero", () => {
    expect([chiSquaredSurvival(0, 3), chiSquaredSurvival(Infinity, 3)]).toEqual([1, 0]);
    expect([logBinomialTail(0, 5, 0.1), logBinomialTail(6, 5, 0.1)]).toEqual([0, -Infinity]);
  });
});
