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
export function estimatesOf({ model, meanErrors }: PortfolioFit): ModelEstimates {
  const { covariance, innovations, shape, errors } = model;
  const { parameters: names } = isHyperbolic(innovations) ? HYPERBOLIC[innovations] : ELLIPTICAL[innovations];
  const shapeAt = (index: number): ParameterEstimate =>
    withVariance(shape[index]!, errors.shape[packedIndex(index, index)]!);
  const parameters: Estimates = Object.fromEntries(names.map((name, index) => [name, shapeAt(index)]));
  const dynamicAt = (estimate: number, index: number): ParameterEstimate =>
    withVariance(estimate, errors.dynamics[packedIndex(index, index)]!);
  const size = covariance.mean.length;
  const byAsset = Array.from(covariance.mean, (mean, asset): Estimates => {
    const skew: Estimates = isHyperbolic(innovations) ? { skew: shapeAt(names.length + asset) } : {};
    if (covariance.kind === "latent-factor") {
      return {
        mean: withVariance(mean, meanErrors![asset]!),
        loading: dynamicAt(covariance.loadings[asset]!, asset),
        specificVariance: dynamicAt(covariance.specificVariances[asset]!, size + asset),
        ...skew,
      };
    }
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
  if (covariance.kind === "dcc" && size > 1) {
    parameters.correlationReaction = dynamicAt(covariance.reaction, 2 * size);
    parameters.correlationMemory = dynamicAt(covariance.memory, 2 * size + 1);
  }
  if (covariance.kind === "latent-factor") {
    for (const [index, name] of (["reaction", "memory", "leverage"] as const).entries())
      parameters[name] = dynamicAt(covariance[name], 2 * size + index);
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
