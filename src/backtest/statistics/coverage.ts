/**
 * Test statistics of a run of VaR breaches. Each works from the list of breaches, not from every bar,
 * so that thousands of simulated runs cost little. Likelihoods are sums of logs, with 0·log 0 = 0.
 */

/** The breaches of one tail. */
export interface BreachSeries {
  readonly observations: number;
  /** The chance of a breach that the model claims. */
  readonly probability: number;
  /** The bars that were breached, in order. */
  readonly at: readonly number[];
  /** How far into the tail's probability each went, from 0 to 1: the cumulative violation. */
  readonly depths: readonly number[];
}

const QUANTILE_LAGS = 4;
export const SHORTFALL_LAGS = 5;

/** A regressor is dropped when the others leave less than this share of it unexplained. */
const COLLINEAR = 1e-9;

/** Kupiec's likelihood ratio for one tail, and Christoffersen's for two. Chi-squared, a degree a tail. */
export function coverageRatio(tails: readonly BreachSeries[]): number {
  const { observations } = tails[0]!;
  let calm = observations;
  let calmChance = 1;
  let ratio = 0;
  for (const { at, probability } of tails) {
    ratio += logRatioTerm(at.length, observations * probability);
    calm -= at.length;
    calmChance -= probability;
  }
  return Math.max(0, 2 * (ratio + logRatioTerm(calm, observations * calmChance)));
}

/**
 * Christoffersen's likelihood ratio of a first-order Markov chain against independence, with a state for
 * each tail and one for a calm bar. Chi-squared with 1 degree for one tail and 4 for two.
 */
export function independenceRatio(tails: readonly BreachSeries[]): number {
  const pairs = tails[0]!.observations - 1;
  const leaving = tails.map(({ at }) => at.length - Number(at.at(-1) === pairs));
  const entering = tails.map(({ at }) => at.length - Number(at[0] === 0));
  const counts = tails.map((from, i) => {
    const row = tails.map((to) => countFollowing(from.at, to.at));
    return [...row, leaving[i]! - sum(row)];
  });
  leaving.push(pairs - sum(leaving));
  entering.push(pairs - sum(entering));
  counts.push(entering.map((total, j) => total - sum(counts.map((row) => row[j]!))));
  const terms = counts.map((row, i) =>
    row.map((count, j) => logRatioTerm(count, (leaving[i]! * entering[j]!) / pairs)),
  );
  return Math.max(0, 2 * sum(terms.map(sum)));
}

/** Du and Escanciano's unconditional test. Standard normal; positive when expected shortfall is too low. */
export function shortfallStatistic({ observations, probability, depths }: BreachSeries): number {
  const variance = probability * (1 / 3 - probability / 4);
  return (sum(depths) / observations - probability / 2) / Math.sqrt(variance / observations);
}

/**
 * Du and Escanciano's conditional test: Box-Pierce on cumulative violations about their claimed mean.
 * NaN without a breach, where the series is constant and every autocorrelation would be 1.
 */
export function shortfallDependence({ observations, probability, at, depths }: BreachSeries): number {
  if (at.length === 0) return Number.NaN;
  const products = new Array<number>(SHORTFALL_LAGS + 1).fill(0);
  const levels = new Array<number>(SHORTFALL_LAGS + 1).fill(2 * sum(depths));
  for (let i = 0; i < at.length; i++) {
    const bar = at[i]!;
    for (let j = i; j >= 0 && bar - at[j]! <= SHORTFALL_LAGS; j--)
      products[bar - at[j]!]! += depths[i]! * depths[j]!;
    // A bar near either end is in fewer pairs.
    for (let lag = bar + 1; lag <= SHORTFALL_LAGS; lag++) levels[lag]! -= depths[i]!;
    for (let lag = observations - bar; lag <= SHORTFALL_LAGS; lag++) levels[lag]! -= depths[i]!;
  }
  const mean = probability / 2;
  const covariances = products.map(
    (product, lag) => (product - mean * levels[lag]!) / (observations - lag) + mean * mean,
  );
  return observations * sum(covariances.slice(1).map((covariance) => (covariance / covariances[0]!) ** 2));
}

/**
 * Engle and Manganelli's dynamic quantile test: breaches regressed on a constant, the VaR itself and the
 * last four breaches. Chi-squared, with as many degrees as there are regressors that add something.
 */
export function dynamicQuantile(
  valueAtRisk: readonly number[],
): (breaches: BreachSeries) => { statistic: number; degrees: number } {
  const bars = valueAtRisk.length;
  const rows = bars - QUANTILE_LAGS;
  const mean = sum(valueAtRisk.slice(QUANTILE_LAGS)) / rows;
  const centred = Float64Array.from(valueAtRisk, (value) => value - mean);
  const squares = sum(Array.from(centred.subarray(QUANTILE_LAGS), (value) => value * value));
  // A VaR that moves only by rounding is a second constant.
  const spread = squares > 1e-20 * rows * mean * mean ? squares : 0;

  return ({ at, probability }) => {
    // Cross products of the constant, the VaR, and breaches at lags 4 to 0; the last is the response.
    const size = QUANTILE_LAGS + 3;
    const products = new Float64Array(size * size);
    const columnOf = (lag: number): number => size - 1 - lag;
    products[0] = rows;
    products[size + 1] = spread;
    for (let i = 0; i < at.length; i++) {
      for (let lag = 0; lag <= QUANTILE_LAGS; lag++) {
        const bar = at[i]! + lag;
        if (bar < QUANTILE_LAGS || bar >= bars) continue;
        const row = columnOf(lag) * size;
        products[row]! += 1;
        products[row + 1]! += centred[bar]!;
        for (let j = i; j >= 0 && bar - at[j]! <= QUANTILE_LAGS; j--)
          products[row + columnOf(bar - at[j]!)]! += 1;
      }
    }
    // The response is the breach less its probability.
    for (let j = 0; j < size - 1; j++) products[columnOf(0) * size + j]! -= probability * products[j * size]!;
    const { explained, rank } = explainedSquares(products, size);
    return { statistic: explained / (probability * (1 - probability)), degrees: rank };
  };
}

/** Gaussian elimination of the lower triangle, in place, passing over regressors that add nothing. */
function explainedSquares(products: Float64Array, size: number): { explained: number; rank: number } {
  const original = Array.from({ length: size }, (_, k) => products[k * size + k]!);
  let explained = 0;
  let rank = 0;
  for (let k = 0; k < size - 1; k++) {
    const pivot = products[k * size + k]!;
    if (!(pivot > COLLINEAR * original[k]!)) continue;
    rank++;
    explained += products[(size - 1) * size + k]! ** 2 / pivot;
    for (let i = k + 1; i < size; i++) {
      for (let j = k + 1; j <= i; j++)
        products[i * size + j]! -= (products[i * size + k]! * products[j * size + k]!) / pivot;
    }
  }
  return { explained, rank };
}

/** How many bars of `first` are followed at once by one of `second`. */
function countFollowing(first: readonly number[], second: readonly number[]): number {
  let count = 0;
  for (let i = 0, j = 0; i < first.length && j < second.length; ) {
    const gap = second[j]! - first[i]!;
    if (gap === 1) count++;
    if (gap >= 1) i++;
    else j++;
  }
  return count;
}

function logRatioTerm(count: number, expected: number): number {
  return count === 0 ? 0 : count * Math.log(count / expected);
}

export function sum(values: readonly number[]): number {
  let total = 0;
  for (const value of values) total += value;
  return total;
}
