import { dot } from "../numerics/dot.js";
import { centred, errorCovariance } from "./influence.js";
import type { ShapeErrors } from "./model.js";
import { meanOf } from "./symmetric.js";

/** Each bar's influence on the log level of Σ, which is all of the first stage that a shape depends on. */
export function levelInfluence(distances: Float64Array): Float64Array {
  const mean = meanOf(distances);
  return distances.map((distance) => distance / mean - 1);
}

export function shapeErrorsOf(influences: readonly Float64Array[], level: Float64Array): ShapeErrors {
  return {
    shape: errorCovariance(influences.map(centred)),
    shapeWithLevel: Float64Array.from(influences, (influence) => dot(influence, level) / level.length ** 2),
  };
}
