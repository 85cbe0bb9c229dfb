import { expect, it } from "vitest";
import { estimatesOf, fitModel } from "../../src/estimation/fit.js";
import { vetFit } from "../../src/estimation/vetting.js";
import { readSeries } from "../../src/files/series.js";
import { resolveModel } from "../../src/filter/presets.js";
import { dataFile, describeWithData } from "../support/shared-data.js";

const series = new Map();

async function fitOn(name, preset) {
  if (!series.has(name)) series.set(name, await readSeries(dataFile(`daily/${name}-daily.csv`)));
  const sample = { observations: series.get(name).returns };
  const fit = fitModel(resolveModel(preset), sample);
  expect(fit.converged).toBe(true);
  return { fit, sample };
}

// The expected figures are those of an independent prototype, or the papers' own where it matched them.
describeWithData("fits from their own start values", () => {
  it.each([
    ["djia", "beta-t-egarch", 25_973.19, { "tail.inverseIndex": 1 / 6.46, "scale.persistence": 0.988 }],
    ["djia", "two-component-t", 25_978.78, { "scale.persistence": 0.985 }],
    [
      "djia",
      "dynamic-tail-t",
      25_993.16,
      { logScale: -4.9, "scale2.response": -0.058, "tail.level": 1.829, "tail.response": 0.02 },
    ],
    ["djia", "dynamic-tail-leverage-t", 26_101.39, {}],
    ["djia", "dynamic-left-tail-t", 25_988.27, {}],
    ["djia", "dynamic-right-tail-t", 26_112.29, {}],
    ["slv", "gen-t", 5545.02, { peakedness: 1.342, "tail.inverseIndex": 0.076 }],
    [
      "slv",
      "asymmetric-gen-t",
      5556.67,
      { peakedness: 1.348, "leftTail.inverseIndex": 0.135, "rightTail.inverseIndex": 0 },
    ],
  ])("on %s, %s reaches a log-likelihood of %d", async (name, preset, logLikelihood, estimates) => {
    const { fit } = await fitOn(name, preset);
    expect(fit.logLikelihood).toBeCloseTo(logLikelihood, 1);
    for (const [key, value] of Object.entries(estimates))
      expect(estimatesOf(fit.parameters)[key], key).toBeCloseTo(value, 2);
  });

  it.each([
    ["egb2", 3.4547],
    ["nig", 3.4544],
    ["skew-gen-t", 3.4558],
  ])("on sp500, %s reaches %d an observation", async (preset, perObservation) => {
    const { fit } = await fitOn("sp500", preset);
    expect(Math.abs(fit.logLikelihood / fit.observations - perObservation)).toBeLessThan(1e-4);
  });

  it("vetting refuses the unguarded filter on djia, which blows up in October 1989, and accepts the default", async () => {
    const [unguarded, guarded] = [await fitOn("djia", "dynamic-tail-t"), await fitOn("djia", "default")];
    expect(vetFit(unguarded.fit, unguarded.sample)).toMatch(/98% band/);
    expect(vetFit(guarded.fit, guarded.sample)).toBeNull();
  });
});
