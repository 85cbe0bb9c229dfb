import type { Family, Information } from "../distributions/family.js";
import { InputError } from "../input-error.js";
import { type Expression, lift } from "../numerics/expression.js";
import type { ModelParts } from "./model-parts.js";

export interface LocationEquation {
  readonly value: Expression;
  /** Sets the next state, given `−∂ ln f/∂z`. */
  advance(score: Expression, information: Information): void;
}

export function locationEquation(
  parts: ModelParts,
  family: Family,
  scale: Expression,
  shape: readonly Expression[],
): LocationEquation {
  const { dynamics, scaling, inMean, martingale } = parts.spec.location;
  if (family.support === "positive" && (dynamics !== "zero" || inMean || martingale)) {
    throw new InputError(`location: ${family.name} has no location, so give only dynamics: zero`);
  }
  // μ = c + riskPremium·σ + m, where the state m is there only under `qar`.
  const level = dynamics === "zero" ? lift(0) : parts.parameter("location", 0, { units: "observation" });
  const value = inMean ? level.plus(parts.parameter("location.riskPremium", 0).times(scale)) : level;
  if (dynamics !== "qar") return { value, advance: () => {} };

  const state = parts.state("location", lift(0));
  const persistence = parts.persistence("location", 0.1, [-0.95, 0.99]);
  const response = parts.parameter("location.response", 0.02);
  const drift = state.variable.times(persistence).plus(parts.covariateTerm("location", "observation"));
  return {
    value: value.plus(state.variable),
    advance(score: Expression, information: Information): void {
      const familyGain = scaling === "none" ? family.locationGain?.(shape) : undefined;
      const gain = familyGain ?? parts.gain(scaling, information.location, "location");
      // m ← φ·m + κ·σ·(−∂ ln f/∂ε)/I^p + covariates
      // Under every scaling the step is in proportion to the scale, so that the response has no units.
      state.next = drift.plus(score.times(gain.times(response)).times(scale));
    },
  };
}
