import { describe, expect, it } from "vitest";
import { portmanteauTest } from "../../src/diagnostics/tests/portmanteau.js";
import {
  boxLjungTerms,
  chiSquaredTest,
  nyblomTest,
  standardErrorOfMean,
} from "../../src/diagnostics/tests/serial-correlation.js";
import { circularAutocovariances } from "../../src/numerics/autocovariance.js";
import { drawNormal, seededRandom } from "../../src/numerics/random.js";
import reference from "../fixtures/serial-correlation.json";

const series = Float64Array.from(reference.series);
const random = seededRandom(3);
const noise = new Float64Array(4000).map(() => drawNormal(random));

describe("serial correlation", () => {
  it("Box-Ljung and the Newey-West error match statsmodels", () => {
    const { statistic, pValue } = chiSquaredTest(boxLjungTerms(series, 10), 2);
    expect(statistic).toBeCloseTo(reference.boxLjung.statistic, 9);
    expect(pValue / reference.boxLjung.pValue).toBeCloseTo(1, 8);
    expect(standardErrorOfMean(series)).toBeCloseTo(reference.standardErrorOfMean, 12);
  });

  it("Nyblom's statistic for one step in the mean is a twelfth of the length", () => {
    expect(nyblomTest(new Float64Array(1200).fill(1, 600)).statistic).toBeCloseTo(100, 2);
  });

  it.each([1, 2, 7, 64, 200])("the transform gives the circular autocovariances of %i values", (count) => {
    const values = series.subarray(0, count);
    for (const [lag, covariance] of circularAutocovariances(values).entries()) {
      expect(covariance).toBeCloseTo(
        values.reduce((sum, value, t) => sum + value * values[(t + lag) % count], 0),
        9,
      );
    }
  });

  it.each([
    ["no term stands out", [1, 2, 2, 1], "1 lag chosen", 1],
    ["a term pays Schwarz's penalty", [1, 3, 2, 1], "2 lags chosen", 10],
    ["a very large term switches to Akaike's", [1, 5, 2, 1], "3 lags chosen", 30],
  ])("the lag choice when %s", (_, terms, detail, statistic) => {
    expect(portmanteauTest(noise, "plain", () => terms)).toMatchObject({ detail, statistic });
  });

  it.each(["plain", "robust"])("shuffling a Gaussian series gives chi-squared p-values (%s)", (kind) => {
    // 9.236 is the upper 10% point on five degrees of freedom.
    const { pValue } = portmanteauTest(noise, kind, () => [Math.sqrt(9.236), 0, 0, 0, 0], 5);
    expect(Math.abs(pValue - 0.1)).toBeLessThan(0.03);
  });

  it("two outliers side by side get the probability of such a meeting, not a vanishing one", () => {
    const spiked = noise.slice(0, 1000).fill(100, 500, 502);
    const { statistic, pValue } = portmanteauTest(spiked, "plain", (lags) => boxLjungTerms(spiked, lags));
    expect(statistic).toBeGreaterThan(200);
    // They fall within 20 lags of each other in 4% of shuffles, and the noise then decides.
    expect(pValue).toBeGreaterThan(0.005);
    expect(pValue).toBeLessThan(0.05);
  });
});
