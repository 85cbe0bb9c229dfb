/** Fits of the latent-factor model to its own data, beside the truth. */
import { seededRandom } from "../../src/numerics/random.js";
import { createCovarianceFilter, filterSample } from "../../src/portfolio/covariance/models.js";
import { estimatesOf } from "../../src/portfolio/estimates.js";
import { fitPortfolioModel, vetPortfolioFit } from "../../src/portfolio/fit.js";
import { RiskCalculator } from "../../src/portfolio/risk.js";
import {
  hyperbolic,
  innovations,
  inverseGammaMixer,
  inverseGaussianMixer,
  LATENT_MODEL,
  latentAssets,
  simulateLatentFactor,
  trueLatentFactor,
} from "./simulate.js";

const SKEW = [-30, 0, 0, 15, 0];
const studentT = {
  draw: innovations["student-t"](0.1),
  innovations: "student-t",
  shape: { inverseDegrees: 0.1 },
};

export const RECOVERIES = {
  "t, joint": { ...studentT, estimator: "joint-ml" },
  "t, sequential": { ...studentT, estimator: "sequential-ml" },
  "t, gmm": { ...studentT, estimator: "gmm" },
  "asymmetric t, joint": {
    draw: hyperbolic(inverseGammaMixer(10), 1 / 3, SKEW),
    innovations: "asymmetric-t",
    estimator: "joint-ml",
    shape: { inverseDegrees: 0.1 },
    skew: SKEW,
  },
  "gh, joint": {
    draw: hyperbolic(inverseGaussianMixer(1), 1, SKEW),
    innovations: "gh",
    estimator: "joint-ml",
    shape: { order: -0.5, concentration: 1 },
    skew: SKEW,
  },
};

/** The shared parameters, the first asset's, and whether the band of an equal book's next VaR holds the truth. */
export function recover(name, bars, seed) {
  const { draw, shape, skew, ...choice } = RECOVERIES[name];
  const { sample } = simulateLatentFactor(
    seededRandom(`${choice.innovations} ${seed}`),
    draw,
    SKEW.length,
    bars,
  );
  const fit = fitPortfolioModel(sample, { covariance: "latent-factor", ...choice }, -1);
  const { parameters, byAsset } = estimatesOf(fit);
  const truths = {
    ...shape,
    ...LATENT_MODEL,
    ...latentAssets(SKEW.length)[0],
    ...(skew && { skew: skew[0] }),
  };
  const varOf = (model) => {
    const filter = createCovarianceFilter(model.covariance);
    filterSample(filter, sample, () => {});
    return new RiskCalculator(model, [0.99]).assess(filter, new Float64Array(SKEW.length).fill(0.2), null)
      .levels[0].var;
  };
  const { band } = varOf(fit.model);
  const { value } = varOf({
    covariance: trueLatentFactor(SKEW.length),
    innovations: choice.innovations,
    shape: [...Object.values(shape), ...(skew ?? [])],
    errors: null,
  });
  const found = { ...parameters, ...byAsset[0] };
  return {
    refusal: vetPortfolioFit(fit),
    parameters: Object.fromEntries(
      Object.entries(truths).map(([key, truth]) => [key, { ...found[key], truth }]),
    ),
    isCovered: band.lower <= value && value <= band.upper,
  };
}
