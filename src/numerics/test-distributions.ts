/** The reference distributions of test statistics. Small tail probabilities keep their relative accuracy. */
import betaln from "@stdlib/math-base-special-betaln";
import erfc from "@stdlib/math-base-special-erfc";
import erfcinv from "@stdlib/math-base-special-erfcinv";
import gammainc from "@stdlib/math-base-special-gammainc";

export function normalCdf(x: number): number {
  return erfc(-x / Math.SQRT2) / 2;
}

export function normalQuantile(probability: number): number {
  return -Math.SQRT2 * erfcinv(2 * probability);
}

/** P(X > statistic). */
export function chiSquaredSurvival(statistic: number, degrees: number): number {
  if (statistic <= 0) return 1;
  if (statistic === Infinity) return 0;
  return gammainc(statistic / 2, degrees / 2, true, true);
}

/**
 * P(∫ B² > statistic) for a Brownian bridge B: Smirnov's alternating series, whose terms are integrals
 * between multiples of π. A change of variable removes their singular ends for the midpoint rule.
 */
export function cramerVonMisesSurvival(statistic: number): number {
  if (statistic < 0.003) return 1;
  const nodes = 64;
  let total = 0;
  for (let k = 0, term = Infinity; term > 1e-15 * total; k++) {
    term = 0;
    for (let node = 0.5; node < nodes; node++) {
      const angle = (Math.PI * node) / nodes;
      const offset = Math.PI * Math.sin(angle / 2) ** 2;
      const root = (2 * k + 1) * Math.PI + offset;
      term +=
        (Math.sin(angle) * Math.exp((-statistic * root * root) / 2)) / Math.sqrt(root * Math.sin(offset));
    }
    total += k % 2 === 0 ? term : -term;
  }
  return Math.min(1, (Math.PI * total) / nodes);
}

/** log P(X ≥ count) for X binomial, summed term by term so that it never underflows. */
export function logBinomialTail(count: number, trials: number, probability: number): number {
  if (count <= 0) return 0;
  if (count > trials || probability <= 0) return -Infinity;
  if (probability >= 1) return 0;
  // Terms fall away from the mean, so below it the other tail is the short sum.
  if (count <= trials * probability) {
    return Math.log1p(-Math.exp(logFallingSum(trials - count + 1, trials, 1 - probability)));
  }
  return logFallingSum(count, trials, probability);
}

function logFallingSum(count: number, trials: number, probability: number): number {
  const odds = probability / (1 - probability);
  let sum = 1;
  for (let k = count, term = 1; k < trials && term > 1e-17 * sum; k++) {
    term *= ((trials - k) / (k + 1)) * odds;
    sum += term;
  }
  const logChoose = -Math.log(trials + 1) - betaln(count + 1, trials - count + 1);
  const logMisses = count === trials ? 0 : (trials - count) * Math.log1p(-probability);
  return logChoose + count * Math.log(probability) + logMisses + Math.log(sum);
}
