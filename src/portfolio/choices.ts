export const COVARIANCE_MODELS = ["dcc", "factor"] as const;

export const ELLIPTICAL_FAMILIES = ["normal", "student-t", "kotz", "normal-mixture", "polynomial"] as const;
export const HYPERBOLIC_FAMILIES = ["gh", "asymmetric-t", "nig", "normal-gamma"] as const;
export const INNOVATION_FAMILIES = [...ELLIPTICAL_FAMILIES, ...HYPERBOLIC_FAMILIES] as const;

export const SHAPE_ESTIMATORS = [
  "sequential-ml",
  "polynomial-moments",
  "efficient-moments",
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

/** Joint ML differentiates the whole likelihood numerically, at a cost that grows as the fourth power. */
export const MAX_JOINT_ASSETS = 10;

export function isHyperbolic(name: FamilyName): name is HyperbolicName {
  return HYPERBOLIC_FAMILIES.some((family) => family === name);
}
