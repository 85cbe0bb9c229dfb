/**
 * Engle's two steps: a GARCH for each asset, then the correlation's dynamics about the standardised
 * shocks' own correlation. The second step sums the Gaussian likelihoods of all pairs, which costs O(n²) a
 * bar with nothing to invert, and does not depend on the order of the assets.
 */
import { Matrix } from "ml-matrix";
import { centred, errorCovariance, influenceOf } from "../influence.js";
import { type Box, type LikelihoodValue, maximiseLikelihood, type Point } from "../likelihood.js";
import { correlationOf, meanOf, meanProducts, packedIndex } from "../symmetric.js";
import type { DccParameters } from "./dcc.js";
import type { CovarianceFit, DynamicErrors, Sample } from "./filter.js";
import { fitGarch, garchResiduals, MAX_PERSISTENCE } from "./garch-fit.js";

/** The reaction, and the memory's share of the persistence left. */
export const CORRELATION_BOX: Box = { lower: [0, 0], upper: [0.3, 1] };

const STARTS: readonly Point[] = [
  [0.01, 0.985],
  [0.03, 0.9],
];

type Dynamics = Pick<DccParameters, "reaction" | "memory">;

export function correlationAt([reaction, share]: Point): Dynamics {
  return { reaction: reaction!, memory: share! * (MAX_PERSISTENCE - reaction!) };
}

export function fitDcc(sample: Sample): CovarianceFit<DccParameters> {
  const fits = sample.map((series) => fitGarch(centred(series)));
  const shocks = fits.map(
    ({ parameters }, asset) => garchResiduals(parameters, centred(sample[asset]!)).standardised,
  );
  const target = correlationOf(meanProducts(shocks), sample.length);
  const evaluate = (point: Point): LikelihoodValue => {
    const { value, byReaction, byMemory } = new PairwiseLikelihood(shocks, target, correlationAt(point));
    return {
      value,
      scores: () => [
        byReaction.map((score, bar) => score - point[1]! * byMemory[bar]!),
        byMemory.map((score) => score * (MAX_PERSISTENCE - point[0]!)),
      ],
    };
  };
  const { point, converged } = maximiseLikelihood(evaluate, CORRELATION_BOX, STARTS);
  const variances = fits.map(({ parameters }) => parameters);
  return {
    parameters: {
      kind: "dcc",
      mean: Float64Array.from(sample, meanOf),
      variances,
      target,
      ...correlationAt(point),
    },
    converged: converged && fits.every((fit) => fit.converged),
  };
}

/** In the order of each asset's reaction and memory, then the correlation's. */
export function dccErrors(parameters: DccParameters, sample: Sample): DynamicErrors {
  const assets = parameters.variances.map((garch, asset) => garchResiduals(garch, centred(sample[asset]!)));
  const pairs = new PairwiseLikelihood(
    assets.map(({ standardised }) => standardised),
    parameters.target,
    parameters,
  );
  const influences = influenceOf(pairs.information(), [pairs.byReaction, pairs.byMemory]);
  return {
    centres: Float64Array.from(assets.flatMap(({ centres }) => centres)),
    dynamics: errorCovariance([...assets.flatMap((asset) => asset.influences), ...influences]),
  };
}

/** An asset's shocks with 1/√Q for its diagonal entry, and the derivatives of that entry's half log. */
interface Diagonal {
  readonly shocks: Float64Array;
  readonly scales: Float64Array;
  readonly byReaction: Float64Array;
  readonly byMemory: Float64Array;
}

/** The sum over pairs, weighted so that each asset counts once. */
class PairwiseLikelihood {
  value: number = 0;
  readonly byReaction: Float64Array;
  readonly byMemory: Float64Array;
  private readonly curvature: Float64Array = new Float64Array(3);
  private readonly weight: number;

  constructor(
    shocks: Sample,
    target: Float64Array,
    private readonly dynamics: Dynamics,
  ) {
    this.byReaction = new Float64Array(shocks[0]!.length);
    this.byMemory = new Float64Array(shocks[0]!.length);
    this.weight = 1 / Math.max(1, shocks.length - 1);
    const diagonals = shocks.map((series) => this.diagonalOf(series));
    for (let row = 0; row < shocks.length; row++) {
      for (let column = 0; column < row; column++) {
        this.addPair(diagonals[row]!, diagonals[column]!, target[packedIndex(row, column)]!);
      }
    }
  }

  /** The expected negative Hessian, for one bar. */
  information(): Matrix {
    const [first, cross, second] = this.curvature;
    const sums = [
      [first!, cross!],
      [cross!, second!],
    ];
    return new Matrix(sums).mul(this.weight / this.byReaction.length);
  }

  private diagonalOf(shocks: Float64Array): Diagonal {
    const { reaction, memory } = this.dynamics;
    const [scales, byReaction, byMemory] = [shocks.slice(), shocks.slice(), shocks.slice()];
    for (let bar = 0, news = 0, echo = 0; bar < shocks.length; bar++) {
      const entry = 1 + reaction * news;
      scales[bar] = 1 / Math.sqrt(entry);
      byReaction[bar] = news / (2 * entry);
      byMemory[bar] = (reaction * echo) / (2 * entry);
      echo = news + memory * echo;
      news = shocks[bar]! ** 2 - 1 + memory * news;
    }
    return { shocks, scales, byReaction, byMemory };
  }

  private addPair(first: Diagonal, second: Diagonal, target: number): void {
    const { reaction, memory } = this.dynamics;
    const { byReaction, byMemory, curvature, weight } = this;
    let deviance = 0;
    // The determinants are multiplied up, to spare a logarithm at every bar.
    let determinants = 1;
    for (let bar = 0, news = 0, echo = 0; bar < byReaction.length; bar++) {
      const x = first.shocks[bar]!;
      const y = second.shocks[bar]!;
      const scale = first.scales[bar]! * second.scales[bar]!;
      const correlation = (target + reaction * news) * scale;
      const determinant = 1 - correlation * correlation;
      const inverse = 1 / determinant;
      const distance = (x * x + y * y - 2 * correlation * x * y) * inverse;
      deviance += distance;
      determinants *= determinant;
      if (determinants < 1e-200) {
        deviance += Math.log(determinants);
        determinants = 1;
      }
      const slope = weight * inverse * (x * y + correlation * (1 - distance));
      const toReaction = news * scale - correlation * (first.byReaction[bar]! + second.byReaction[bar]!);
      const toMemory = reaction * echo * scale - correlation * (first.byMemory[bar]! + second.byMemory[bar]!);
      byReaction[bar]! += slope * toReaction;
      byMemory[bar]! += slope * toMemory;
      const information = (2 - determinant) * inverse * inverse;
      curvature[0]! += information * toReaction * toReaction;
      curvature[1]! += information * toReaction * toMemory;
      curvature[2]! += information * toMemory * toMemory;
      echo = news + memory * echo;
      news = x * y - target + memory * news;
    }
    this.value -= (weight * (deviance + Math.log(determinants))) / 2;
  }
}
