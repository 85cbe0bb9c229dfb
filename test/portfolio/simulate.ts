/** Data from the papers' models, drawn without any of the product's own distributions or filters. */
import { CholeskyDecomposition, Matrix } from "ml-matrix";
import { drawGamma, drawNormal } from "../../src/numerics/random.js";

const normals = (random, size) => new Array(size).fill(0).map(() => drawNormal(random));
const chiSquared = (random, degrees) => 2 * drawGamma(random, degrees / 2);

/** A spherical draw whose squared length comes from `distance`. */
const spherical = (distance) => (random, size) => {
  const direction = normals(random, size);
  const stretch = Math.sqrt(distance(random, size)) / Math.hypot(...direction);
  return direction.map((value) => value * stretch);
};

/** Each gives a function from a generator and a size to a draw with an identity covariance. */
export const innovations = {
  normal: () => normals,
  "student-t": (inverseDegrees) =>
    spherical(
      (random, size) =>
        (chiSquared(random, size) * (1 / inverseDegrees - 2)) / chiSquared(random, 1 / inverseDegrees),
    ),
  kotz: (kurtosis) =>
    spherical((random, size) => {
      const scale = (size + 2) * kurtosis + 2;
      return scale * drawGamma(random, size / scale);
    }),
  "normal-mixture": (share, ratio) =>
    spherical(
      (random, size) =>
        (chiSquared(random, size) * (random() < share ? 1 : ratio)) / (share + (1 - share) * ratio),
    ),
  // The density is a signed mixture of chi-squared ones: draw from the positive part and thin it.
  polynomial: (second, third) =>
    spherical((random, size) => {
      const weights = [1 + (second + third) / 2, -second - 1.5 * third, second / 2 + 1.5 * third, -third / 2];
      const positive = weights.map((weight) => Math.max(weight, 0));
      for (;;) {
        let pick = random() * positive.reduce((sum, weight) => sum + weight);
        const component = positive.findIndex((weight) => {
          pick -= weight;
          return pick < 0;
        });
        const x = chiSquared(random, size + 2 * component);
        const ratios = [1, x / size, x ** 2 / (size * (size + 2)), x ** 3 / (size * (size + 2) * (size + 4))];
        const density = (of) => of.reduce((sum, weight, k) => sum + weight * ratios[k], 0);
        if (random() * density(positive) < density(weights)) return x;
      }
    }),
};

export const MARKET_MODEL = { mean: 0.1, betas: [1, 1, 2, 1, 2], reaction: 0.1, memory: 0.85 };

/** The design of Amengual et al.: a GARCH market and four assets with unit specific variance. */
export function simulateMarketModel(random, draw, bars) {
  const { mean, betas, reaction, memory } = MARKET_MODEL;
  const sample = betas.map(() => new Float64Array(bars));
  let variance = 1;
  for (let bar = -100; bar < bars; bar++) {
    const shocks = draw(random, betas.length);
    const market = Math.sqrt(variance) * shocks[0];
    for (const [asset, beta] of betas.entries()) {
      if (bar >= 0) sample[asset][bar] = beta * (mean + market) + (asset > 0 ? shocks[asset] : 0);
    }
    variance = 1 - reaction - memory + reaction * market ** 2 + memory * variance;
  }
  const covariance = betas.map((row, i) =>
    betas.map((column, j) => variance * row * column + Number(i === j && i > 0)),
  );
  return { sample, mean: betas.map((beta) => beta * mean), covariance };
}

export const DCC_MODEL = {
  reaction: 0.08,
  memory: 0.88,
  correlationReaction: 0.03,
  correlationMemory: 0.94,
  correlation: 0.5,
};

/** Daily-sized DCC-GARCH returns. `draw` is also given the Cholesky factor of the bar's covariance. */
export function simulateDcc(random, draw, size, bars) {
  const { reaction, memory, correlationReaction, correlationMemory, correlation } = DCC_MODEL;
  const assets = [...new Array(size).keys()];
  const grid = (entry) => assets.map((i) => assets.map((j) => entry(i, j)));
  const target = grid((i, j) => (i === j ? 1 : correlation));
  const levels = target.map((_, asset) => (0.01 * (1 + asset / size)) ** 2);
  const sample = target.map(() => new Float64Array(bars));
  let [variances, quasi] = [levels, target];
  const covariance = () =>
    grid((i, j) => quasi[i][j] * Math.sqrt((variances[i] * variances[j]) / (quasi[i][i] * quasi[j][j])));
  for (let bar = -100; bar < bars; bar++) {
    const root = new CholeskyDecomposition(new Matrix(covariance())).lowerTriangularMatrix;
    const returns = root.mmul(Matrix.columnVector(draw(random, size, root))).getColumn(0);
    const shocks = returns.map((value, asset) => value / Math.sqrt(variances[asset]));
    for (const [asset, value] of returns.entries()) if (bar >= 0) sample[asset][bar] = value;
    variances = variances.map(
      (variance, i) => (1 - reaction - memory) * levels[i] + reaction * returns[i] ** 2 + memory * variance,
    );
    quasi = grid(
      (i, j) =>
        (1 - correlationReaction - correlationMemory) * target[i][j] +
        correlationReaction * (shocks[i] * shocks[j]) +
        correlationMemory * quasi[i][j],
    );
  }
  return { sample, mean: target.map(() => 0), covariance: covariance() };
}

/** Mencía and Sentana's standardised GH with β = Lᵀb, from a mixing variable of mean 1. For `simulateDcc`. */
export const hyperbolic = (drawMixer, mixerVariance, skew) => (random, size, root) => {
  const beta = root.transpose().mmul(Matrix.columnVector(skew)).getColumn(0);
  const square = beta.reduce((sum, value) => sum + value * value, 0);
  const share = (Math.sqrt(1 + 4 * mixerVariance * square) - 1) / (2 * mixerVariance * square);
  const [mixer, noise] = [drawMixer(random), normals(random, size)];
  const along = noise.reduce((sum, value, i) => sum + value * beta[i], 0) / square;
  return beta.map(
    (value, i) =>
      share * value * (mixer - 1) + Math.sqrt(mixer) * (noise[i] + (Math.sqrt(share) - 1) * along * value),
  );
};

export const inverseGammaMixer = (degrees) => (random) => (degrees - 2) / chiSquared(random, degrees);
export const gammaMixer = (order) => (random) => drawGamma(random, order) / order;

export const LATENT_MODEL = { reaction: 0.1, memory: 0.85, leverage: 0.6 };

/** The true parameters of `simulateLatentFactor`, by asset. */
export const latentAssets = (size) =>
  Array.from({ length: size }, (_, asset) => ({
    mean: 0.0005 * (asset % 3),
    loading: 0.008 + (0.006 * asset) / size,
    specificVariance: (0.006 + 0.002 * (asset % 4)) ** 2,
  }));

/** Mencía and Sentana's section 4 as they print it, with full matrices. `draw` is as for `simulateDcc`. */
export function simulateLatentFactor(random, draw, size, bars) {
  const { reaction, memory, leverage } = LATENT_MODEL;
  const assets = latentAssets(size);
  const centre = leverage * Math.sqrt((1 - reaction - memory) / reaction);
  const sumOf = (term) => assets.reduce((sum, asset, i) => sum + term(asset, i), 0);
  const sample = assets.map(() => new Float64Array(bars));
  let variance = 1;
  const covariance = () =>
    assets.map((row) =>
      assets.map(
        (column) => variance * (row.loading * column.loading) + (row === column ? row.specificVariance : 0),
      ),
    );
  for (let bar = 0; bar < bars; bar++) {
    const root = new CholeskyDecomposition(new Matrix(covariance())).lowerTriangularMatrix;
    const shocks = root.mmul(Matrix.columnVector(draw(random, size, root))).getColumn(0);
    for (const [asset, shock] of shocks.entries()) sample[asset][bar] = assets[asset].mean + shock;
    const left = 1 / (1 / variance + sumOf((asset) => asset.loading ** 2 / asset.specificVariance));
    const factor = left * sumOf((asset, i) => (asset.loading * shocks[i]) / asset.specificVariance);
    variance =
      1 -
      reaction -
      memory -
      reaction * centre ** 2 +
      reaction * ((factor - centre) ** 2 + left) +
      memory * variance;
  }
  return { sample, mean: assets.map(({ mean }) => mean), covariance: covariance() };
}

export function trueLatentFactor(size) {
  const of = (key) => Float64Array.from(latentAssets(size), (asset) => asset[key]);
  return {
    kind: "latent-factor",
    mean: of("mean"),
    loadings: of("loading"),
    specificVariances: of("specificVariance"),
    ...LATENT_MODEL,
  };
}

/** Michael, Schucany and Haas. Its variance is 1 / concentration. */
export const inverseGaussianMixer = (concentration) => (random) => {
  const half = drawNormal(random) ** 2 / (2 * concentration);
  const root = 1 + half - Math.sqrt(half * (half + 2));
  return random() * (1 + root) < 1 ? root : 1 / root;
};
