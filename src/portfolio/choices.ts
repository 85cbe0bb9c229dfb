export const COVARIANCE_MODELS = ["dcc", "factor", "latent-factor"] as const;

export const ELLIPTICAL_FAMILIES = ["normal", "student-t", "kotz", "normal-mixture", "polynomial"] as const;
export const HYPERBOLIC_FAMILIES = ["gh", "asymmetric-t", "nig", "normal-gamma"] as const;
export const INNOVATION_FAMILIES = [...ELLIPTICAL_FAMILIES, ...HYPERBOLIC_FAMILIES] as const;

export const SHAPE_ESTIMATORS = [
  "sequential-ml",
  "polynomial-moments",
  "efficient-moments",
  "gmm",
  "joint-ml",
] as const;

export type EllipticalName = (typeof ELLIPTICAL_FAMILIES)[number];
export type HyperbolicName = (typeof HYPERBOLIC_FAMILIES)[number];
export type FamilyName = (typeof INNOVATION_FAMILIES)[number];
export type ShapeEstimator = (typeof SHAPE_ESTIMATORS)[number];

/** Which multivariate model to fit, and how. */
export interface ModelChoice {
  readonly covariance: (typeof COVARIANCE_MODELS)[number];
  readonly innovations: FamilyName;
  readonly estimator: ShapeEstimator;
}

/** For the models whose likelihood joint ML differentiates numerically, at a cost of the fourth power. */
const MAX_JOINT_ASSETS = 10;

export function isHyperbolic(name: FamilyName): name is HyperbolicName {
  return HYPERBOLIC_FAMILIES.some((family) => family === name);
}

/** Why the estimator cannot fit this model to so many assets; null if it can. */
export function estimatorFault(
  { covariance, innovations, estimator }: ModelChoice,
  assets: number,
): string | null {
  if (estimator === "joint-ml") {
    return covariance !== "latent-factor" && assets > MAX_JOINT_ASSETS
      ? `joint-ml takes at most ${MAX_JOINT_ASSETS} assets, unless the covariance is latent-factor`
      : null;
  }
  return isHyperbolic(innovations) && estimator !== "sequential-ml"
    ? `${innovations} is estimated by sequential-ml or joint-ml only`
    : null;
}
