import { isHyperbolic } from "./choices.js";
import type { GarchParameters } from "./covariance/garch.js";
import { ELLIPTICAL } from "./elliptical/families.js";
import type { PortfolioFit } from "./fit.js";
import { HYPERBOLIC } from "./hyperbolic/mixing.js";
import { packedIndex, sandwich } from "./symmetric.js";

export interface ParameterEstimate {
  readonly estimate: number;
  /** Null where the data do not identify it. */
  readonly standardError: number | null;
}

export type Estimates = Record<string, ParameterEstimate>;

export interface ModelEstimates {
  /** Those that all assets share. */
  readonly parameters: Estimates;
  /** In the order of the sample. */
  readonly byAsset: Estimates[];
}

type ModelErrors = PortfolioFit["model"]["errors"];

/** A fit's parameters by name, with standard errors. */
export function estimatesOf({ model }: PortfolioFit): ModelEstimates {
  const { covariance, innovations, shape, errors } = model;
  const { parameters: names } = isHyperbolic(innovations) ? HYPERBOLIC[innovations] : ELLIPTICAL[innovations];
  const shapeAt = (index: number): ParameterEstimate =>
    withVariance(shape[index]!, errors.shape[packedIndex(index, index)]!);
  const parameters: Estimates = Object.fromEntries(names.map((name, index) => [name, shapeAt(index)]));
  const byAsset = Array.from(covariance.mean, (mean, asset): Estimates => {
    const skew: Estimates = isHyperbolic(innovations) ? { skew: shapeAt(names.length + asset) } : {};
    const meanOver = (variance: number): ParameterEstimate =>
      withVariance(mean, variance / errors.observations);
    if (covariance.kind === "dcc") {
      const garch = covariance.variances[asset]!;
      return { mean: meanOver(garch.start), ...garchEstimates(garch, 2 * asset, errors), ...skew };
    }
    const { start } = covariance.variance;
    if (asset === covariance.market)
      return { mean: meanOver(start), ...garchEstimates(covariance.variance, 0, errors), ...skew };
    const [beta, specific] = [covariance.betas[asset]!, covariance.specificVariances[asset]!];
    return {
      mean: meanOver(beta * beta * start + specific),
      beta: withVariance(beta, ((1 + errors.kurtosis) * specific) / (start * errors.observations)),
      specificVariance: withVariance(specific, specific * specific * levelVariance(errors)),
      ...skew,
    };
  });
  if (covariance.kind === "dcc" && byAsset.length > 1) {
    const place = 2 * byAsset.length;
    parameters.correlationReaction = withVariance(
      covariance.reaction,
      errors.dynamics[packedIndex(place, place)]!,
    );
    parameters.correlationMemory = withVariance(
      covariance.memory,
      errors.dynamics[packedIndex(place + 1, place + 1)]!,
    );
  }
  return { parameters, byAsset };
}

/**
 * The stored errors are those of the dynamics at a fixed level. Raising the constant and the reaction in
 * proportion raises the level alone, so both also take up the level's error.
 */
function garchEstimates(
  { constant, reaction, memory }: GarchParameters,
  offset: number,
  errors: ModelErrors,
): Estimates {
  const block = [
    packedIndex(offset, offset),
    packedIndex(offset + 1, offset),
    packedIndex(offset + 1, offset + 1),
  ];
  const [byReaction, byMemory] = [errors.centres[offset]!, errors.centres[offset + 1]!];
  const dynamic = sandwich(
    block.map((cell) => errors.dynamics[cell]!),
    [
      [constant * byReaction, constant * byMemory],
      [1 - reaction * byReaction, -reaction * byMemory],
      [0, 1],
    ],
  );
  return {
    constant: withVariance(constant, dynamic[0]![0]! + constant * constant * levelVariance(errors)),
    reaction: withVariance(reaction, dynamic[1]![1]! + reaction * reaction * levelVariance(errors)),
    memory: withVariance(memory, dynamic[2]![2]!),
  };
}

/** Of the log of one estimated variance. */
function levelVariance({ kurtosis, observations }: ModelErrors): number {
  return (2 + 3 * kurtosis) / observations;
}

function withVariance(estimate: number, variance: number): ParameterEstimate {
  return { estimate, standardError: variance > 0 && variance < Infinity ? Math.sqrt(variance) : null };
}
