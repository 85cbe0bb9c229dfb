import { determinant, inverse, Matrix } from "ml-matrix";
import { afterEach, describe, expect, it } from "vitest";
import { dot } from "../../src/numerics/dot.js";
import { seededRandom } from "../../src/numerics/random.js";
import { fitDcc } from "../../src/portfolio/covariance/dcc-fit.js";
import { fitFactor } from "../../src/portfolio/covariance/factor-fit.js";
import { createCovarianceFilter, filterSample } from "../../src/portfolio/covariance/models.js";
import { estimatesOf } from "../../src/portfolio/estimates.js";
import { fitPortfolioModel, vetPortfolioFit } from "../../src/portfolio/fit.js";
import { jointLikelihood } from "../../src/portfolio/joint/joint-fit.js";
import { LatentFactorSearch } from "../../src/portfolio/joint/latent-factor-search.js";
import { numericalSearch } from "../../src/portfolio/joint/numerical-search.js";
import { shapeSearchOf } from "../../src/portfolio/joint/shape-search.js";
import { sumOf } from "../../src/portfolio/likelihood.js";
import { residualsOf } from "../../src/portfolio/residuals.js";
import { packedIndex, toMatrix, triangleSize } from "../../src/portfolio/symmetric.js";
import { RECOVERIES, recover } from "./recovery.js";
import {
  hyperbolic,
  innovations,
  inverseGaussianMixer,
  simulateDcc,
  simulateLatentFactor,
  trueLatentFactor,
} from "./simulate.js";

// These tests never wait, so the runner needs a turn between them to hear from its parent.
afterEach(() => new Promise(setImmediate));

const studentT = innovations["student-t"](0.12);
const fitTo = (sample, choice) =>
  fitPortfolioModel(sample, { covariance: "latent-factor", estimator: "joint-ml", ...choice }, 0);

function covarianceOf(filter) {
  const packed = new Float64Array(triangleSize(filter.mean.length));
  filter.fill(packed);
  return toMatrix(packed, filter.mean.length);
}

function filtered(parameters, sample) {
  const filter = createCovarianceFilter(parameters);
  filterSample(filter, sample, () => {});
  return filter;
}

describe("the latent-factor filter", () => {
  const truth = trueLatentFactor(4);
  const world = simulateLatentFactor(seededRandom("latent"), studentT, 4, 300);

  it("follows the paper's recursion", () => {
    const filter = filtered(truth, world.sample);
    expect(covarianceOf(filter).sub(world.covariance).norm()).toBeLessThan(1e-16);
    const weights = [1, -2, 0.5, 3];
    expect([...filter.multiply(weights)]).toEqual(
      world.covariance.map((row) => expect.closeTo(dot(row, weights), 15)),
    );
  });

  it("gives the distances and determinants of a full inversion", () => {
    const { distances, logDeterminants } = residualsOf(truth, world.sample);
    const filter = createCovarianceFilter(truth);
    filterSample(filter, world.sample, (shocks, bar) => {
      const covariance = covarianceOf(filter);
      const solved = inverse(covariance).mmul(Matrix.columnVector(shocks)).getColumn(0);
      expect(distances[bar]).toBeCloseTo(dot(shocks, solved), 9);
      expect(logDeterminants[bar]).toBeCloseTo(Math.log(determinant(covariance)), 9);
    });
  });

  it("learns from the others as if a silent asset were not there, and drifts to its mean in silence", () => {
    const silence = world.sample[3].map(() => Number.NaN);
    const three = Object.fromEntries(
      Object.entries(truth).map(([key, value]) => [
        key,
        value instanceof Float64Array ? value.slice(0, 3) : value,
      ]),
    );
    const filter = filtered(truth, world.sample.with(3, silence));
    expect(filter.variance).toBe(filtered(three, world.sample.slice(0, 3)).variance);
    const before = filter.variance;
    filter.update(silence.slice(0, 4));
    expect(filter.variance - 1).toBeCloseTo(0.95 * (before - 1), 14);
  });

  it("carries each parameter's error into a moment as finite differences do", () => {
    const [x, y] = [
      [1, -2, 0.5, 3],
      [0, 1, 1, 0],
    ];
    const scaled = (key, asset, by) => ({
      ...truth,
      [key]: asset === null ? truth[key] * by : truth[key].with(asset, truth[key][asset] * by),
    });
    const parameters = [
      ...["loadings", "specificVariances"].flatMap((key) => [0, 1, 2, 3].map((asset) => [key, asset])),
      ...["reaction", "memory", "leverage"].map((key) => [key, null]),
    ];
    const filter = filtered(truth, world.sample);
    for (const [index, [key, asset]] of parameters.entries()) {
      const [below, above] = [1 - 1e-6, 1 + 1e-6].map((by) =>
        dot(x, filtered(scaled(key, asset, by), world.sample).multiply(y)),
      );
      const slope = (above - below) / (2e-6 * (asset === null ? truth[key] : truth[key][asset]));
      const dynamics = new Float32Array(triangleSize(parameters.length)).with(packedIndex(index, index), 1);
      expect(filter.momentErrors([[x, y]], { dynamics })[0][0] / slope ** 2, key).toBeCloseTo(1, 4);
    }
  });
});

describe("the joint scores", () => {
  const { sample } = simulateLatentFactor(seededRandom("scores"), studentT, 3, 150);
  const skew = [-40, 10, 25];
  const searches = {
    "latent-factor": () => new LatentFactorSearch(sample),
    dcc: () => numericalSearch(fitDcc(sample).parameters, sample),
    factor: () => numericalSearch(fitFactor(sample, 0).parameters, sample),
  };

  it.each([
    ["latent-factor", "normal", []],
    ["latent-factor", "student-t", [0.15]],
    ["latent-factor", "normal-mixture", [0.1, 0.3]],
    ["latent-factor", "gh", [-3, 0.7, ...skew]],
    ["latent-factor", "gh", [4, 2, ...skew]],
    ["latent-factor", "gh", [-1.5, 0.05, 0, 0, 0]],
    ["latent-factor", "asymmetric-t", [0.12, ...skew]],
    ["latent-factor", "asymmetric-t", [0.12, 0, 0, 0]],
    ["latent-factor", "nig", [1.5, ...skew]],
    ["latent-factor", "normal-gamma", [3, ...skew]],
    ["dcc", "gh", [-3, 0.7, ...skew]],
    ["factor", "nig", [1.5, ...skew]],
  ])("of %s with %s at %j agree with finite differences", (covariance, family, shape) => {
    const search = searches[covariance]();
    // Away from the bounds, and from the start's zero leverage.
    const own = search.start.map((value, i) =>
      Math.min(Math.max(value + 0.003 * (i + 1), search.lower[i] + 0.01), search.upper[i] - 0.05),
    );
    const evaluate = jointLikelihood(
      sample,
      search,
      shapeSearchOf(family, residualsOf(search.at(own), sample)),
    );
    const point = [...own, ...shape];
    const scores = evaluate(point).scores();
    expect(scores).toHaveLength(point.length);
    for (const [i, series] of scores.entries()) {
      const size = Math.sqrt(dot(series, series));
      const step = 1e-4 / size;
      const [below, above] = [-step, step].map((by) => evaluate(point.with(i, point[i] + by)).value);
      expect(Math.abs(sumOf(series) - (above - below) / (2 * step)) / size, `coordinate ${i}`).toBeLessThan(
        1e-5,
      );
    }
  });
});

describe("fitting the latent-factor model", () => {
  it.each(Object.keys(RECOVERIES))("recovers the parameters: %s", (name) => {
    const { refusal, parameters } = recover(name, 3000, "test");
    expect(refusal).toBeNull();
    const largest = {
      inverseDegrees: 0.012,
      order: 0.4,
      concentration: 0.15,
      reaction: 0.03,
      memory: 0.04,
      leverage: 0.3,
      skew: 12,
    };
    for (const [key, { estimate, standardError, truth }] of Object.entries(parameters)) {
      expect(standardError, key).toBeLessThan(largest[key] ?? (key === "mean" ? 3e-4 : Math.abs(truth) / 5));
      expect(Math.abs(estimate - truth), key).toBeLessThan(3.5 * standardError);
    }
  });

  it("takes the paper's 26 assets and 237 bars, and ends above the sequential fit and the t", () => {
    const { sample } = simulateLatentFactor(seededRandom("paper"), studentT, 26, 237);
    const fit = fitTo(sample, { innovations: "gh" });
    expect(vetPortfolioFit(fit)).toBeNull();
    const sequential = fitTo(sample, { innovations: "gh", estimator: "sequential-ml" });
    expect(fit.logLikelihood).toBeGreaterThan(sequential.logLikelihood + 1);
    expect(fit.logLikelihood).toBeGreaterThan(fit.joint.under("student-t").logLikelihood + 1);
    for (const asset of estimatesOf(fit).byAsset)
      for (const { standardError } of Object.values(asset)) expect(standardError).toBeGreaterThan(0);
  });

  it("finds the same maximum whatever the order and the units of the assets", () => {
    const { sample } = simulateLatentFactor(seededRandom("order"), studentT, 4, 500);
    const other = sample.toReversed().map((series) => series.map((value) => value / 1000));
    const [first, second] = [sample, other].map((series) => fitTo(series, { innovations: "nig" }));
    expect(second.logLikelihood - 4 * 500 * Math.log(1000)).toBeCloseTo(first.logLikelihood, 3);
    const [one, two] = [first, second].map((fit) => estimatesOf(fit).parameters.reaction.standardError);
    expect(one / two).toBeCloseTo(1, 1);
  });

  it.each([1, 2])("accepts %i assets, too few to tell the factor from the rest", (size) => {
    const { sample } = simulateLatentFactor(seededRandom("few"), studentT, size, 400);
    expect(vetPortfolioFit(fitTo(sample, { innovations: "student-t" }))).toBeNull();
  });
});

it("fits a hyperbolic family jointly with DCC", () => {
  const { sample } = simulateDcc(
    seededRandom("dcc"),
    hyperbolic(inverseGaussianMixer(1), 1, [-60, 0]),
    2,
    1200,
  );
  const choice = { covariance: "dcc", innovations: "nig" };
  const fit = fitTo(sample, choice);
  expect(vetPortfolioFit(fit)).toBeNull();
  expect(fit.logLikelihood).toBeGreaterThan(
    fitTo(sample, { ...choice, estimator: "sequential-ml" }).logLikelihood + 0.1,
  );
  const { estimate, standardError } = estimatesOf(fit).byAsset[0].skew;
  expect(standardError).toBeLessThan(20);
  expect(Math.abs(estimate + 60)).toBeLessThan(3.5 * standardError);
});
