import { readFileSync } from "node:fs";
import { inverse, Matrix } from "ml-matrix";
import { afterEach, describe, expect, it } from "vitest";
import { dot } from "../../src/numerics/dot.js";
import { seededRandom } from "../../src/numerics/random.js";
import { fitGarch } from "../../src/portfolio/covariance/garch-fit.js";
import { createCovarianceFilter, filterSample } from "../../src/portfolio/covariance/models.js";
import { normalityTests, studentTests } from "../../src/portfolio/distribution-tests.js";
import { ShapeProblem } from "../../src/portfolio/elliptical/estimators.js";
import { ELLIPTICAL } from "../../src/portfolio/elliptical/families.js";
import { isPositive } from "../../src/portfolio/elliptical/polynomial.js";
import { estimatesOf } from "../../src/portfolio/estimates.js";
import { fitPortfolioModel, vetPortfolioFit } from "../../src/portfolio/fit.js";
import { empiricalQuantile } from "../../src/portfolio/historical.js";
import { residualsOf } from "../../src/portfolio/residuals.js";
import { sampleFault } from "../../src/portfolio/sample.js";
import { toMatrix } from "../../src/portfolio/symmetric.js";
import { compareWithTable, coverageOf, replicate, TABLE } from "./monte-carlo.js";
import {
  DCC_MODEL,
  gammaMixer,
  hyperbolic,
  innovations,
  inverseGammaMixer,
  MARKET_MODEL,
  simulateDcc,
  simulateMarketModel,
} from "./simulate.js";

const reference = JSON.parse(readFileSync(new URL("../fixtures/portfolio.json", import.meta.url), "utf8"));

// These tests never wait, so the runner needs a turn between them to hear from its parent.
afterEach(() => new Promise(setImmediate));

const studentT = innovations["student-t"](0.1);
const fitTo = (sample, choice = {}) =>
  fitPortfolioModel(
    sample,
    { covariance: "dcc", innovations: "student-t", estimator: "sequential-ml", ...choice },
    0,
  );

function expectRecovered({ estimate, standardError }, truth, largestError) {
  expect(standardError).toBeLessThan(largestError);
  expect(Math.abs(estimate - truth)).toBeLessThan(3.5 * standardError);
}

function covarianceOf(filter) {
  const size = filter.mean.length;
  const packed = new Float64Array((size * (size + 1)) / 2);
  filter.fill(packed);
  return toMatrix(packed, size);
}

/** The parameters behind `simulateDcc`. */
function trueDcc(size) {
  const { reaction, memory, correlationReaction, correlationMemory, correlation } = DCC_MODEL;
  const assets = Array.from({ length: size }, (_, asset) => asset);
  return {
    kind: "dcc",
    mean: new Float64Array(size),
    variances: assets
      .map((asset) => (0.01 * (1 + asset / size)) ** 2)
      .map((start) => ({ constant: (1 - reaction - memory) * start, reaction, memory, start })),
    target: Float64Array.from(assets.flatMap((row) => [...new Array(row).fill(correlation), 1])),
    reaction: correlationReaction,
    memory: correlationMemory,
  };
}

describe("the DCC filter", () => {
  const world = simulateDcc(seededRandom("filter"), studentT, 4, 600);

  it("follows the textbook recursion", () => {
    const filter = createCovarianceFilter(trueDcc(4));
    filterSample(filter, world.sample, () => {});
    expect(covarianceOf(filter).sub(world.covariance).norm()).toBeLessThan(1e-16);
    const weights = [1, -2, 0.5, 3];
    expect([...filter.multiply(weights)]).toEqual(
      world.covariance.map((row) => expect.closeTo(dot(row, weights), 15)),
    );
  });

  it("gives the distances and determinants of a full inversion", () => {
    const { distances } = residualsOf(trueDcc(4), world.sample);
    const filter = createCovarianceFilter(trueDcc(4));
    filterSample(filter, world.sample, (shocks, bar) => {
      if (bar % 50 > 0) return;
      expect(distances[bar]).toBeCloseTo(
        dot(shocks, inverse(covarianceOf(filter)).mmul(Matrix.columnVector(shocks)).getColumn(0)),
        9,
      );
    });
  });

  it("keeps the variance and the correlations of an asset that goes silent", () => {
    const filter = createCovarianceFilter(trueDcc(4));
    const correlations = [];
    filterSample(
      filter,
      world.sample.with(
        3,
        world.sample[3].map(() => Number.NaN),
      ),
      () => {
        const covariance = covarianceOf(filter);
        expect(covariance.get(3, 3)).toBeCloseTo(0.0175 ** 2, 15);
        correlations.push(covariance.get(0, 3) / Math.sqrt(covariance.get(0, 0) * covariance.get(3, 3)));
      },
    );
    expect(correlations.reduce((sum, value) => sum + value) / correlations.length).toBeCloseTo(
      DCC_MODEL.correlation,
      1,
    );
  });
});

describe("fitting", () => {
  it("finds the GARCH estimates of arch", () => {
    const { constant, reaction, memory } = fitGarch(Float64Array.from(reference.garch.shocks)).parameters;
    expect([constant, reaction, memory]).toEqual(
      reference.garch.estimates.map((value) => expect.closeTo(value, 3)),
    );
  });

  it("recovers DCC-GARCH with Student t shocks", () => {
    const fitted = fitTo(simulateDcc(seededRandom("dcc"), studentT, 4, 4000).sample);
    const { parameters, byAsset } = estimatesOf(fitted);
    expect(vetPortfolioFit(fitted)).toBeNull();
    expectRecovered(parameters.inverseDegrees, 0.1, 0.01);
    expectRecovered(parameters.correlationReaction, DCC_MODEL.correlationReaction, 0.005);
    expectRecovered(parameters.correlationMemory, DCC_MODEL.correlationMemory, 0.012);
    for (const { reaction, memory } of byAsset) {
      expectRecovered(reaction, DCC_MODEL.reaction, 0.02);
      expectRecovered(memory, DCC_MODEL.memory, 0.03);
    }
  });

  it.each(["dcc", "factor"])("with joint ML improves a little on the sequential %s fit", (covariance) => {
    const sample = simulateMarketModel(seededRandom("joint"), studentT, 1000).sample.slice(0, 3);
    const [sequential, joint] = ["sequential-ml", "joint-ml"].map((estimator) =>
      fitTo(sample, { covariance, estimator }),
    );
    expect(joint.converged).toBe(true);
    expect(joint.logLikelihood - sequential.logLikelihood).toBeGreaterThan(0.05);
    expect(joint.logLikelihood - sequential.logLikelihood).toBeLessThan(10);
    const { parameters, byAsset } = estimatesOf(joint);
    expectRecovered(parameters.inverseDegrees, 0.1, 0.025);
    if (covariance === "factor") expectRecovered(byAsset[2].beta, MARKET_MODEL.betas[2], 0.05);
  });

  it.each(["sequential-ml", "efficient-moments", "polynomial-moments"])(
    "recovers a thin-tailed Kotz by %s",
    (estimator) => {
      const { sample } = simulateMarketModel(seededRandom("kotz"), innovations.kotz(-0.15), 2000);
      expectRecovered(
        estimatesOf(fitTo(sample, { covariance: "factor", innovations: "kotz", estimator })).parameters
          .kurtosis,
        -0.15,
        0.01,
      );
    },
  );

  it("gives sequential ML the standard error of proposition 4, which counts the first stage", () => {
    // With 5 assets and 1/ν = 0.15, by quadrature in SciPy: 0.3255 if Σ were known, and 0.4208 with the first stage.
    const random = seededRandom("errors");
    const draw = innovations["student-t"](0.15);
    const distances = Float64Array.from({ length: 100_000 }, () => Math.hypot(...draw(random, 5)) ** 2);
    const { shape } = new ShapeProblem(ELLIPTICAL["student-t"], 5, distances).estimate("sequential-ml");
    expect(Math.sqrt(shape[0] * distances.length) / 0.4208).toBeCloseTo(1, 1);
  });

  it.each(["sequential-ml", "polynomial-moments"])(
    "keeps the polynomial expansion positive under %s when the tails ask for more",
    (estimator) => {
      const { sample } = simulateMarketModel(seededRandom("heavy"), innovations["student-t"](0.24), 2000);
      const { model } = fitTo(sample, { covariance: "factor", innovations: "polynomial", estimator });
      expect(isPositive(5, model.shape)).toBe(true);
      expect(model.shape[0]).toBeGreaterThan(2);
    },
  );

  it.each(["student-t", "normal-mixture", "polynomial", "kotz", "gh", "asymmetric-t", "nig", "normal-gamma"])(
    "accepts %s on normal data, where its shape is barely identified",
    (family) => {
      const { sample } = simulateDcc(seededRandom("plain"), innovations.normal(), 3, 500);
      const fitted = fitTo(sample, { innovations: family });
      expect(vetPortfolioFit(fitted)).toBeNull();
      expect(
        Math.abs(fitted.logLikelihood - fitTo(sample, { innovations: "normal" }).logLikelihood),
      ).toBeLessThan(6);
    },
  );

  it("refuses a fit whose shocks are not standardised", () => {
    const fitted = fitTo(simulateDcc(seededRandom("vet"), studentT, 2, 300).sample);
    const residuals = {
      ...fitted.residuals,
      distances: fitted.residuals.distances.map((distance) => 3 * distance),
    };
    expect(vetPortfolioFit({ ...fitted, residuals })).toMatch(/mean square/);
    expect(vetPortfolioFit({ ...fitted, converged: false })).toMatch(/converge/);
  });
});

describe("fitting the generalised hyperbolic", () => {
  const skew = [-40, 0, 25];
  const { sample } = simulateDcc(seededRandom("gh"), hyperbolic(inverseGammaMixer(10), 1 / 3, skew), 3, 3000);

  it("recovers an asymmetric t, which the full family then matches", () => {
    const fitted = fitTo(sample, { innovations: "asymmetric-t" });
    const { parameters, byAsset } = estimatesOf(fitted);
    expectRecovered(parameters.inverseDegrees, 0.1, 0.015);
    for (const [asset, truth] of skew.entries()) expectRecovered(byAsset[asset].skew, truth, 12);
    const gain = fitTo(sample, { innovations: "gh" }).logLikelihood - fitted.logLikelihood;
    expect(gain).toBeGreaterThan(-0.01);
    expect(gain).toBeLessThan(4);
  });

  it("finds the same skew whatever the order of the assets", () => {
    const short = sample.map((series) => series.slice(0, 800));
    const [forward, backward] = [short, short.toReversed()].map((series) =>
      fitTo(series, { innovations: "nig" }),
    );
    expect(backward.logLikelihood).toBeCloseTo(forward.logLikelihood, 4);
    expect(backward.model.shape.slice(1).toReversed()).toEqual(
      forward.model.shape.slice(1).map((value) => expect.closeTo(value, 1)),
    );
  });
});

describe("Table 1 of Amengual, Fiorentini and Sentana, in short", () => {
  it.each(Object.keys(TABLE))("is reproduced for %s, with bands that cover", (family) => {
    const runs = replicate(family, "factor", 40, "short");
    for (const row of compareWithTable(family, runs)) expect(row.gap, JSON.stringify(row)).toBeLessThan(3.5);
    expect(coverageOf(runs, "var")).toBeGreaterThanOrEqual(0.85);
  });
});

describe("the tests of the distribution", () => {
  const pValues = (draw, seed, bars = 1000) => {
    const { residuals } = fitTo(simulateDcc(seededRandom(seed), draw, 3, bars).sample, {
      innovations: "normal",
    });
    return Object.fromEntries(
      [...normalityTests(residuals), ...studentTests(residuals)].map(({ name, pValue }) => [name, pValue]),
    );
  };

  it.each([
    ["normal", innovations.normal(), normalityTests],
    ["Student t", innovations["student-t"](0.1), studentTests],
  ])("give uniform p-values for the %s when it is true", (name, draw, tests) => {
    const runs = Array.from({ length: 60 }, (_, run) => {
      const { sample } = simulateMarketModel(seededRandom(`${name}${run}`), draw, 1000);
      return tests(fitTo(sample, { covariance: "factor", innovations: "normal" }).residuals);
    });
    for (const index of runs[0].keys()) {
      const sorted = runs.map((run) => run[index].pValue).sort((a, b) => a - b);
      const distance = Math.max(...sorted.map((value, rank) => Math.abs(value - (rank + 0.5) / runs.length)));
      // Kolmogorov's bound at one in a thousand.
      expect(distance, runs[0][index].name).toBeLessThan(1.95 / Math.sqrt(runs.length));
    }
  });

  it("reject the normal for heavy tails, and blame the kurtosis", () => {
    const found = pValues(studentT, "tails");
    for (const name of ["normal-kurtosis", "normal-supremum", "normal-kuhn-tucker"])
      expect(found[name]).toBeLessThan(1e-6);
  });

  it("leave thin tails out of the Kuhn-Tucker test, which looks only towards the hyperbolic", () => {
    const found = pValues(innovations.kotz(-0.25), "thin");
    expect(found["normal-supremum"]).toBeLessThan(1e-6);
    expect(found["normal-kuhn-tucker"]).toBeGreaterThan(0.05);
    expect(found["t-against-symmetric-gh"]).toBeNull();
  });

  it("reject Student t for skew, and for tails that are exponential", () => {
    const skewed = pValues(hyperbolic(inverseGammaMixer(10), 1 / 3, [-80, 0, 0]), "skewed", 2000);
    for (const name of ["normal-skewness", "t-skewness", "t-against-asymmetric-gh"])
      expect(skewed[name]).toBeLessThan(1e-4);
    expect(
      pValues(hyperbolic(gammaMixer(2.5), 0.4, [0.01, 0, 0]), "gamma", 5000)["t-against-symmetric-gh"],
    ).toBeLessThan(0.01);
  });
});

describe("a sample that cannot be fitted", () => {
  const [a, b, c] = simulateDcc(seededRandom("faults"), studentT, 3, 150).sample;
  const faultOf = (sample) =>
    sampleFault([..."ABCD"].slice(0, sample.length), sample, { innovations: "student-t" }, null);

  it.each([
    ["a duplicate", [a, b, a], /"A" and "C" are duplicates/],
    ["a leveraged inverse", [a, b, b.map((value) => -2 * value)], /"B" and "C" are duplicates/],
    [
      "a basket of others",
      [a, b, c, a.map((value, bar) => (value + c[bar]) / 2)],
      /"A", "C" and "D" are collinear/,
    ],
    ["a constant price", [a, a.map(() => 0)], /"B" never vary/],
    ["few bars", [a.slice(0, 40), b.slice(0, 40)], /share 40 returns, and a fit needs 100/],
  ])("names %s", (_, sample, fault) => expect(faultOf(sample)).toMatch(fault));

  it("does not include assets that are merely close", () => {
    expect(faultOf([a, a.map((value, bar) => value + 0.02 * b[bar])])).toBeNull();
  });
});

it("takes the historical quantile at rank (n + 1) · p, and none from too few bars", () => {
  const ranks = Float64Array.from({ length: 249 }, (_, index) => index + 1);
  expect(empiricalQuantile(ranks, 0.01)).toBeCloseTo(2.5, 12);
  expect(empiricalQuantile(ranks, 0.001)).toBeNull();
});
