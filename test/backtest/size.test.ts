import { expect, it } from "vitest";
import { rejectionRates } from "./size-study.js";

it("every test rejects a correct model about 5% of the time", () => {
  const runs = 400;
  const rates = rejectionRates({ bars: 400, level: 0.95, runs, draws: 59 });
  expect(rates.size).toBe(19);
  for (const [name, { simulated }] of rates) {
    // Amber includes the 95th percentile itself, so its binomial probability (by SciPy) is above 5%.
    const nominal = name === "trafficLight" ? 0.0726 : 0.05;
    // Three and a half standard errors, as there are 19 rates.
    expect(Math.abs(simulated - nominal), name).toBeLessThan(
      3.5 * Math.sqrt((nominal * (1 - nominal)) / runs),
    );
  }
});

it("the coverage and shortfall tests reject a VaR that is 30% too low", () => {
  const rates = rejectionRates({ bars: 1000, level: 0.975, runs: 20, draws: 59, factor: 0.7 });
  for (const name of [
    "coverage long",
    "coverage both",
    "shortfall long",
    "shortfall short",
    "dynamicQuantile long",
  ]) {
    expect(rates.get(name).simulated, name).toBeGreaterThan(0.8);
  }
});
