/** The experiments behind the sizes and powers of the tests of a portfolio's distribution. */
import { seededRandom } from "../../src/numerics/random.js";
import {
  distributionTests,
  overidentificationTest,
  studentTests,
} from "../../src/portfolio/distribution-tests.js";
import { fitPortfolioModel } from "../../src/portfolio/fit.js";
import {
  gammaMixer,
  hyperbolic,
  innovations,
  inverseGammaMixer,
  simulateLatentFactor,
  simulateMarketModel,
} from "./simulate.js";

const LATENT_SIZE = 5;
const skewOf = (first) => [first, ...new Array(LATENT_SIZE - 1).fill(0)];
/** With the kurtosis of a t with 10 degrees of freedom, and exponential tails. */
const normalGamma = hyperbolic(gammaMixer(3), 1 / 3, skewOf(0.01));

/** Every test under joint ML whose name matches, on the latent-factor model. */
const jointly = (draw, names) => (random, bars) => {
  const { sample } = simulateLatentFactor(random, draw, LATENT_SIZE, bars);
  const choice = { covariance: "latent-factor", innovations: "student-t", estimator: "joint-ml" };
  return distributionTests(fitPortfolioModel(sample, choice, -1)).filter(({ name }) => names.test(name));
};

/** After the first stage, on the market model of Amengual et al. */
const sequentially = (draw, tests) => (random, bars) => {
  const { sample } = simulateMarketModel(random, draw, bars);
  const choice = { covariance: "factor", innovations: "normal", estimator: "sequential-ml" };
  return tests(fitPortfolioModel(sample, choice, 0).residuals);
};

const ofFamily = (family) => (residuals) => [overidentificationTest(family, residuals)];
const ofStudent = (residuals) => [...studentTests(residuals), ...ofFamily("student-t")(residuals)];
const mixture = innovations["normal-mixture"](0.05, 0.2464);

export const EXPERIMENTS = {
  "joint, size, normal": jointly(innovations.normal(), /^normal/),
  "joint, size, t(10)": jointly(innovations["student-t"](0.1), /^t-/),
  "joint, power, t(30)": jointly(innovations["student-t"](1 / 30), /^normal/),
  "joint, power, asymmetric t(10)": jointly(hyperbolic(inverseGammaMixer(10), 1 / 3, skewOf(-30)), /^t-/),
  "joint, power, normal-gamma": jointly(normalGamma, /^t-/),
  "sequential, size, t(10)": sequentially(innovations["student-t"](0.1), ofStudent),
  "sequential, size, t(6)": sequentially(innovations["student-t"](1 / 6), ofStudent),
  "sequential, size, normal": sequentially(innovations.normal(), ofFamily("normal")),
  "sequential, size, kotz": sequentially(innovations.kotz(0.3), ofFamily("kotz")),
  "sequential, size, mixture": sequentially(mixture, ofFamily("normal-mixture")),
  "sequential, size, polynomial": sequentially(innovations.polynomial(35 / 12, -1), ofFamily("polynomial")),
  "sequential, power, t fitted to the mixture": sequentially(mixture, ofFamily("student-t")),
  "sequential, power, t fitted to kotz": sequentially(innovations.kotz(0.3), ofStudent),
};

/** By test: its results in the runs in which it applied. */
export function resultsOf(name, bars, runs) {
  const results = new Map();
  for (let run = 0; run < runs; run++) {
    for (const test of EXPERIMENTS[name](seededRandom(`${name} ${run}`), bars)) {
      if (!results.has(test.name)) results.set(test.name, []);
      if (test.pValue !== null) results.get(test.name).push(test);
    }
  }
  return results;
}
