import { describe, expect, it } from "vitest";
import { estimatesOf, fitModel } from "../../src/estimation/fit.js";
import { traceModel } from "../../src/estimation/trace.js";
import { vetFit } from "../../src/estimation/vetting.js";
import { createFilter } from "../../src/filter/create-filter.js";
import { resolveModel } from "../../src/filter/presets.js";
import { drawGamma, drawNormal, seededRandom } from "../../src/numerics/random.js";
import { chiSquaredSurvival } from "../../src/numerics/test-distributions.js";
import { exampleOf, relativeError, STUDENT_MODELS } from "../filter/examples.js";

const SIMPLE = resolveModel("beta-t-egarch");
const DEFAULT = resolveModel("default");
const NORMAL = resolveModel({
  scale: { components: 0 },
  shapes: { tail: "infinite", peakedness: 2, skew: 0.5 },
});

const drawStudent = (random) => drawNormal(random) / Math.sqrt(drawGamma(random, 2.5) / 2.5);

function independent(count, seed, draw = drawStudent) {
  const random = seededRandom(seed);
  return { observations: Float64Array.from({ length: count }, () => 0.01 * draw(random)) };
}

describe("a fit", () => {
  it.each(Object.entries(STUDENT_MODELS))(
    "has the true parameters in its confidence region: %s",
    (_, choice) => {
      const { spec, values, sample } = exampleOf(choice, 6000);
      const fit = fitModel(spec, sample);
      const atTruth = traceModel(spec, values, sample).logLikelihoods.reduce((total, term) => total + term);
      expect(vetFit(fit, sample)).toBeNull();
      expect(fit.logLikelihood).toBeGreaterThan(atTruth);
      expect(chiSquaredSurvival(2 * (fit.logLikelihood - atTruth), fit.freeParameters)).toBeGreaterThan(
        0.001,
      );
      // A weakly driven state's persistence is far from normal, so only the likelihood ratio can judge it.
      for (const name of ["location", "logScale", "skew", "scale.response"]) {
        const { estimate, standardError } = fit.parameters[name];
        expect(Math.abs(estimate - values[name]), name).toBeLessThan(4 * standardError);
      }
    },
  );

  it("of the normal gives the textbook estimates, criteria and robust errors on data that is not normal", () => {
    const { observations } = independent(3000, "textbook");
    const count = observations.length;
    const average = (of) => observations.reduce((total, value) => total + of(value), 0) / count;
    const mean = average((value) => value);
    const sd = Math.sqrt(average((value) => (value - mean) ** 2));
    const kurtosis = average((value) => ((value - mean) / sd) ** 4);
    const { parameters, logLikelihood, bic } = fitModel(NORMAL, { observations }, { robust: true });

    expect(logLikelihood).toBeCloseTo(-count * (Math.log(sd) + Math.log(2 * Math.PI * Math.E) / 2), 2);
    expect(bic).toBeCloseTo(2 * Math.log(count) - 2 * logLikelihood, 8);
    expect(parameters.logScale.estimate).toBeCloseTo(Math.log(sd), 2);
    expect(relativeError(parameters.location.robustStandardError, sd / Math.sqrt(count))).toBeLessThan(0.01);
    expect(
      relativeError(parameters.logScale.robustStandardError, Math.sqrt((kurtosis - 1) / (4 * count))),
    ).toBeLessThan(0.01);
  });

  it("has plain errors that match the inverse information when the distribution is right", () => {
    const { parameters } = fitModel(NORMAL, independent(20_000, "plain", drawNormal));
    expect(relativeError(parameters.logScale.standardError, Math.sqrt(1 / 40_000))).toBeLessThan(0.04);
    expect(relativeError(parameters.location.standardError, 0.01 / Math.sqrt(20_000))).toBeLessThan(0.04);
  });

  it.each([1e-4, 100])("scales its forecasts with returns that are multiplied by %s", (factor) => {
    const { observations } = exampleOf("default", 1500).sample;
    const [plain, scaled] = [1, factor].map((by) => {
      const fit = fitModel(DEFAULT, { observations: observations.map((value) => value * by) });
      return createFilter(DEFAULT, estimatesOf(fit.parameters)).tailMean(0.01) / by;
    });
    expect(relativeError(scaled, plain)).toBeLessThan(1e-8);
  });

  it("is the same every time, and a warm start from another window reaches the same maximum", () => {
    const { observations } = exampleOf("beta-t-egarch", 3250).sample;
    const later = { observations: observations.subarray(250) };
    const start = estimatesOf(fitModel(SIMPLE, { observations: observations.subarray(0, 3000) }).parameters);
    expect(fitModel(SIMPLE, later)).toEqual(fitModel(SIMPLE, later));
    expect(fitModel(SIMPLE, later, { start }).logLikelihood).toBeCloseTo(
      fitModel(SIMPLE, later).logLikelihood,
      1,
    );
  });

  it("starts afresh when the earlier estimates lead nowhere", () => {
    const { sample } = exampleOf("beta-t-egarch", 1000);
    const fit = fitModel(SIMPLE, sample, { start: { "scale.response": Number.NaN } });
    expect(fit.logLikelihood).toBeCloseTo(fitModel(SIMPLE, sample).logLikelihood, 1);
  });

  it.each([SIMPLE, DEFAULT])("of $name is usable on short samples with no volatility clustering", (spec) => {
    for (let count = 100; count <= 600; count += 50) {
      const sample = independent(count, count);
      const fit = fitModel(spec, sample);
      expect(vetFit(fit, sample), `${count} observations`).toBeNull();
      expect(fit.parameters["scale.response"].estimate).toBeGreaterThanOrEqual(0);
    }
  });

  it("gives estimates without errors when two covariates are the same", () => {
    const { sample, spec } = exampleOf({ preset: "beta-t-egarch", covariates: ["a", "b"] }, 1000);
    const fit = fitModel(
      spec,
      { ...sample, covariates: [sample.covariates[0], sample.covariates[0]] },
      { robust: true },
    );
    expect(fit.converged).toBe(true);
    for (const parameter of Object.values(fit.parameters)) {
      expect(parameter).toEqual({
        estimate: expect.any(Number),
        standardError: null,
        robustStandardError: null,
      });
    }
  });

  it("ends on the light-tailed limit for thin tails, with errors for the other parameters", () => {
    const { parameters } = fitModel(
      SIMPLE,
      independent(2000, "thin", (random) => random() + random() - 1),
    );
    expect(parameters["tail.inverseIndex"]).toEqual({ estimate: 0, standardError: null });
    expect(parameters.location.standardError).toBeGreaterThan(0);
  });

  it.each([SIMPLE, DEFAULT])(
    "of $name is usable at 30% zero returns, and finite but refused at 90%",
    (spec) => {
      const [some, most] = [0.3, 0.9].map((share) =>
        independent(800, share, (random) => (random() < share ? 0 : drawStudent(random))),
      );
      expect(vetFit(fitModel(spec, some), some)).toBeNull();
      const degenerate = fitModel(spec, most);
      expect(
        [degenerate.logLikelihood, ...Object.values(estimatesOf(degenerate.parameters))].every(
          Number.isFinite,
        ),
      ).toBe(true);
      expect(vetFit(degenerate, most)).toEqual(expect.any(String));
    },
  );

  it.each([
    ["too few observations", SIMPLE, [0.01, -0.02], /at least 10 observations, and has 2/],
    ["a constant price", SIMPLE, Array(50).fill(0), /all 50 observations are 0/],
    ["a missing value", SIMPLE, [0.01, Number.NaN], /observation 2 is NaN/],
    [
      "a zero in a positive series",
      resolveModel("gb2"),
      [1, 2, 0],
      /observation 3 is 0, which is not positive/,
    ],
  ])("is refused for %s", (_, spec, values, message) => {
    expect(() => fitModel(spec, { observations: Float64Array.from(values) })).toThrow(message);
  });
});

describe("vetting", () => {
  const { sample, values } = exampleOf("beta-t-egarch", 2000);
  const fit = fitModel(SIMPLE, sample);
  function changed(estimates) {
    const entries = Object.entries(estimates).map(([name, estimate]) => [name, { estimate }]);
    return { ...fit, parameters: { ...fit.parameters, ...Object.fromEntries(entries) } };
  }

  it("lets a simpler model replace one that fits better", () => {
    const constantScale = resolveModel({ preset: "beta-t-egarch", scale: { components: 0 } });
    const simpler = fitModel(constantScale, sample);
    expect(simpler.logLikelihood).toBeLessThan(fit.logLikelihood - 40);
    expect(vetFit(simpler, sample, { model: SIMPLE, values })).toBeNull();
  });

  it("accepts a sound fit, even against the true parameters", () => {
    expect(vetFit(fit, sample, { model: SIMPLE, values })).toBeNull();
  });

  it.each([
    ["did not converge", { ...fit, converged: false }, /did not converge/],
    ["is out of range", changed({ "scale.persistence": 1.01 }), /scale.persistence/],
    ["forecasts an absurd loss", changed({ "tail.inverseIndex": 4 }), /98% band/],
    [
      "is breached all the time",
      changed({ "scale.response": 0, logScale: values.logScale - 1.5 }),
      /breached/,
    ],
    [
      "is far worse than the parameters in force",
      { ...fit, logLikelihood: fit.logLikelihood - 60 },
      /in force/,
    ],
  ])("refuses a fit that %s", (_, candidate, reason) => {
    expect(vetFit(candidate, sample, { model: SIMPLE, values })).toMatch(reason);
  });
});
