import type { Range } from "../numerics/interpolation.js";
import { type Maximum, maximise } from "../numerics/maximise.js";
import type { Posterior } from "./posterior.js";

const TOLERANCE = 1e-4;
const MAX_ITERATIONS = 200;

export function searchFrom(
  posterior: Posterior,
  parameters: readonly number[],
  bounds: readonly Range[],
): Maximum {
  return maximise(posterior, posterior.pointOf(parameters), {
    bounds,
    tolerance: TOLERANCE,
    maxIterations: MAX_ITERATIONS,
  });
}

export function searchCold(
  posterior: Posterior,
  typical: readonly number[],
  bounds: readonly Range[],
): Maximum {
  return searchFrom(posterior, typical, bounds);
}
