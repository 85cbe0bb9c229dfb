/**
 * The scores of Mencía and Sentana's appendix B. Given a bar, the mixing variable W is again generalised
 * inverse Gaussian, and each score is linear in its E[W], E[1/W] and E[log W]. Only the last, a Bessel
 * function's derivative by its order, and the mixing law's own dependence on the shape are differences.
 */
import { derivatives, type Point } from "../likelihood.js";
import type { SkewInputs } from "../residuals.js";
import { gaussianShare, type HyperbolicFamily, logNormaliser, MIN_LENGTH } from "./mixing.js";

const ORDER_STEP = 1e-4;

/** Each bar's derivatives of the log density. */
export interface HyperbolicScores {
  readonly byDistance: Float64Array;
  readonly byShock: Float64Array;
  readonly bySquare: Float64Array;
  /** By each of the family's own parameters. */
  readonly byMixing: Float64Array[];
}

export function hyperbolicScores(
  family: HyperbolicFamily,
  shape: Point,
  distances: Float64Array,
  { shocks, squares, pulls }: SkewInputs,
): HyperbolicScores {
  const mixing = family.mixing(shape);
  const { variance } = mixing;
  const order = mixing.order - pulls.length / 2;
  const jacobian = derivatives((at) => {
    const moved = family.mixing(at);
    const constant = logNormaliser(moved.order, moved.inner, moved.outer);
    return Float64Array.of(moved.order, moved.inner, moved.outer, moved.variance, constant);
  }, shape);
  const hasOrder = jacobian.some(([byOrder]) => byOrder !== 0);
  const series = (): Float64Array => new Float64Array(distances.length);
  const scores = { byDistance: series(), byShock: series(), bySquare: series(), byMixing: shape.map(series) };
  for (let bar = 0; bar < distances.length; bar++) {
    const shock = shocks[bar]!;
    const square = squares[bar]!;
    const share = gaussianShare(mixing, square);
    const drift = shock + share * square;
    const stretch = shock + drift + variance * drift * drift;
    const inner = mixing.inner + Math.max(MIN_LENGTH, distances[bar]! + share * stretch);
    const outer = mixing.outer + share * square;
    const { mean, meanInverse } = meansOf(order, inner, outer);
    const meanLog = hasOrder ? meanLogOf(order, inner, outer) : 0;

    const byDrift = 1 - meanInverse * share * (0.5 + variance * drift);
    const byShare = byDrift * square - (1 / share + meanInverse * stretch + mean * square) / 2;
    // The share depends on the variance and the square through their product alone.
    const byProduct = (-byShare * share * share) / (1 + 2 * variance * square * share);
    const byVariance = byProduct * square - (meanInverse * share * drift * drift) / 2;
    scores.byDistance[bar] = -meanInverse / 2;
    scores.byShock[bar] = byDrift - (meanInverse * share) / 2;
    scores.bySquare[bar] = share * (byDrift - mean / 2) + byProduct * variance;
    for (let index = 0; index < jacobian.length; index++) {
      const by = jacobian[index]!;
      scores.byMixing[index]![bar] =
        meanLog * by[0]! - (meanInverse * by[1]! + mean * by[2]!) / 2 + byVariance * by[3]! - by[4]!;
    }
  }
  return scores;
}

/** outer · E[W] − inner · E[1/W] = 2 · order gives one from the other, on the side where nothing cancels. */
function meansOf(order: number, inner: number, outer: number): { mean: number; meanInverse: number } {
  const shift = order < 0 ? 1 : -1;
  const moment = Math.exp(logNormaliser(order + shift, inner, outer) - logNormaliser(order, inner, outer));
  return order < 0
    ? { mean: moment, meanInverse: (outer * moment - 2 * order) / inner }
    : { mean: (inner * moment + 2 * order) / outer, meanInverse: moment };
}

function meanLogOf(order: number, inner: number, outer: number): number {
  const rise =
    logNormaliser(order + ORDER_STEP, inner, outer) - logNormaliser(order - ORDER_STEP, inner, outer);
  return rise / (2 * ORDER_STEP);
}
