import type { FamilyName } from "./choices.js";
import type { CovarianceErrors, Sample } from "./covariance/filter.js";
import type { CovarianceParameters } from "./covariance/models.js";
import { correlationOf, meanProducts, packedIndex } from "./symmetric.js";

/** What is known of the estimation error in the innovations' shape. */
export interface ShapeErrors {
  /** The packed covariance of the estimates, allowing for the first stage. */
  readonly shape: Float32Array;
  /** Their covariance with the error in the log level of Σ. */
  readonly shapeWithLevel: Float64Array;
}

export interface ShapeFit extends ShapeErrors {
  readonly estimates: number[];
  readonly converged: boolean;
  /** On the edge of the admissible region, where standard errors lose their usual meaning. */
  readonly atBound: boolean;
  /** Of the standardised shocks: without the covariance's determinant. */
  readonly logLikelihood: number;
}

/** The joint distribution of some assets' returns. It does not depend on what is held. */
export interface PortfolioModel {
  readonly covariance: CovarianceParameters;
  readonly innovations: FamilyName;
  /** The family's parameters; for a hyperbolic family, followed by each asset's skew. */
  readonly shape: number[];
  /** Null for a model that was not fitted. */
  readonly errors: (CovarianceErrors & ShapeErrors) | null;
}

const TYPICAL = {
  reaction: 0.06,
  memory: 0.91,
  correlationReaction: 0.01,
  correlationMemory: 0.97,
  degrees: 6,
};

/** Keeps the correlation matrix invertible with duplicate assets, or with more assets than bars. */
const RIDGE = 1e-6;

/** For use until there is a fit: the sample's second moments, with typical dynamics and a heavy tail. */
export function provisionalModel(sample: Sample): PortfolioModel {
  const { reaction, memory } = TYPICAL;
  const moments = meanProducts(sample);
  const target = correlationOf(moments, sample.length).map((correlation) => (1 - RIDGE) * correlation);
  const variances = sample.map((_, asset) => {
    const start = moments[packedIndex(asset, asset)]!;
    return { constant: (1 - reaction - memory) * start, reaction, memory, start };
  });
  for (let asset = 0; asset < sample.length; asset++) target[packedIndex(asset, asset)] = 1;
  return {
    covariance: {
      kind: "dcc",
      mean: new Float64Array(sample.length),
      variances,
      target,
      reaction: TYPICAL.correlationReaction,
      memory: TYPICAL.correlationMemory,
    },
    innovations: "student-t",
    shape: [1 / TYPICAL.degrees],
    errors: null,
  };
}
