/** The experiment behind Table 1 of Amengual, Fiorentini and Sentana (2012), with the coverage of our bands. */
import { dot } from "../../src/numerics/dot.js";
import { seededRandom } from "../../src/numerics/random.js";
import { createCovarianceFilter, filterSample } from "../../src/portfolio/covariance/models.js";
import { ShapeProblem } from "../../src/portfolio/elliptical/estimators.js";
import { ELLIPTICAL } from "../../src/portfolio/elliptical/families.js";
import { sphericalPair } from "../../src/portfolio/elliptical/pair.js";
import { fitPortfolioModel } from "../../src/portfolio/fit.js";
import { RiskCalculator } from "../../src/portfolio/risk.js";
import { packedIndex } from "../../src/portfolio/symmetric.js";
import { NudgedLaw, Tail } from "../../src/portfolio/tails.js";
import { innovations, simulateDcc, simulateMarketModel } from "./simulate.js";

const SIZE = 5;
const BARS = 2500;
const LEVEL = 0.99;
const WEIGHTS = Float64Array.of(0, 0.5, 0.3, -0.2, 0.4);
const PUBLISHED_REPLICATIONS = 1600;
const ESTIMATORS = ["efficient-moments", "sequential-ml", "polynomial-moments"];

/** For each parameter, the published mean and standard deviation of each estimator in turn. */
export const TABLE = {
  "student-t": { truth: [0.1], published: [[0.099, 0.007, 0.099, 0.007, 0.098, 0.011]] },
  "normal-mixture": {
    truth: [0.05, 0.2464],
    published: [
      [0.051, 0.009, 0.051, 0.01, 0.055, 0.014],
      [0.251, 0.023, 0.251, 0.023, 0.256, 0.03],
    ],
  },
  polynomial: {
    truth: [35 / 12, -1],
    published: [
      [2.895, 0.128, 2.895, 0.128, 2.887, 0.171],
      [-0.984, 0.186, -0.984, 0.185, -0.967, 0.399],
    ],
  },
};

const average = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** `covariance` is "factor" for the paper's design, or "dcc" for data and a fit of that kind. */
export function replicate(family, covariance, replications, seed) {
  const { truth } = TABLE[family];
  const draw = innovations[family](...truth);
  const tail = new Tail(
    new NudgedLaw((shape) => sphericalPair(ELLIPTICAL[family].pairSurvival(SIZE, shape)), truth),
    1 - LEVEL,
  );
  return Array.from({ length: replications }, (_, replication) => {
    const random = seededRandom(`${seed}/${family}/${covariance}/${replication}`);
    const world =
      covariance === "dcc" ? simulateDcc(random, draw, SIZE, BARS) : simulateMarketModel(random, draw, BARS);
    const choice = { covariance, innovations: family, estimator: "sequential-ml" };
    const fit = fitPortfolioModel(world.sample, choice, 0);
    const problem = new ShapeProblem(ELLIPTICAL[family], SIZE, fit.residuals.distances);
    const shapes = ESTIMATORS.map((name) => (name === choice.estimator ? fit.shape : problem.estimate(name)));
    return { shapes, covered: coverage(fit.model, world, tail) };
  });
}

/** Whether each band for the bar after the sample holds the figure under the true parameters. */
function coverage(model, { sample, mean, covariance }, tail) {
  const filter = createCovarianceFilter(model.covariance);
  filterSample(filter, sample, () => {});
  const [risk] = new RiskCalculator(model, [LEVEL]).assess(filter, WEIGHTS, 0).levels;
  const pulls = covariance.map((row) => dot(row, WEIGHTS));
  const volatility = Math.sqrt(dot(pulls, WEIGHTS));
  const losses = {
    var: tail.var,
    es: tail.es,
    covar: tail.covar(pulls[0] / volatility / Math.sqrt(covariance[0][0])),
  };
  return Object.fromEntries(
    Object.entries(losses).map(([measure, loss]) => {
      const truth = volatility * loss.value - dot(mean, WEIGHTS);
      return [measure, risk[measure].band.lower <= truth && truth <= risk[measure].band.upper];
    }),
  );
}

export const coverageOf = (runs, measure) => average(runs.map(({ covered }) => Number(covered[measure])));

/** A row for each parameter and estimator. Gaps from the table are in standard errors of both simulations. */
export function compareWithTable(family, runs) {
  const both = Math.sqrt(1 / runs.length + 1 / PUBLISHED_REPLICATIONS);
  // The table is rounded to three decimals.
  const gap = (ours, theirs, error) => Math.max(0, Math.abs(ours - theirs) - 0.0005) / (error * both);
  return ELLIPTICAL[family].parameters.flatMap((parameter, index) =>
    ESTIMATORS.map((estimator, column) => {
      const estimates = runs.map(({ shapes }) => shapes[column].estimates[index]);
      const [publishedMean, publishedSd] = TABLE[family].published[index].slice(2 * column);
      const mean = average(estimates);
      const squares = estimates.map((estimate) => (estimate - mean) ** 2);
      const sd = Math.sqrt(average(squares));
      const sdError = Math.sqrt(average(squares.map((square) => (square - sd * sd) ** 2))) / (2 * sd);
      const variances = runs.map(({ shapes }) => shapes[column].shape[packedIndex(index, index)]);
      return {
        parameter,
        estimator,
        mean,
        sd,
        publishedMean,
        publishedSd,
        standardError: average(variances.map(Math.sqrt)),
        gap: Math.max(gap(mean, publishedMean, sd), gap(sd, publishedSd, sdError)),
      };
    }),
  );
}
