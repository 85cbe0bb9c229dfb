import { type FamilyName, isHyperbolic } from "../choices.js";
import { ShapeProblem } from "../elliptical/estimators.js";
import { ELLIPTICAL } from "../elliptical/families.js";
import { admit, type EllipticalFamily } from "../elliptical/family.js";
import { byLogDistance, logDensities } from "../elliptical/radial.js";
import { HyperbolicLikelihood, hyperbolicBox, maximiseHyperbolic } from "../hyperbolic/fit.js";
import { HYPERBOLIC } from "../hyperbolic/mixing.js";
import { type Box, derivatives, type Point, type ShapeLikelihood, sumOf } from "../likelihood.js";
import type { Residuals } from "../residuals.js";

/** A family's shape as coordinates to search in. */
export interface ShapeSearch extends Box {
  toShape(point: Point): Point;
  /** The likeliest point given these residuals. */
  sequential(residuals: Residuals): Point;
  likelihood(residuals: Residuals, point: Point): ShapeLikelihood;
}

/** `first` sets the range of a hyperbolic family's skew. */
export function shapeSearchOf(name: FamilyName, first: Residuals): ShapeSearch {
  if (!isHyperbolic(name)) return ellipticalSearch(ELLIPTICAL[name], first.sample.length);
  const family = HYPERBOLIC[name];
  return {
    ...hyperbolicBox(family, first),
    toShape: (point) => point,
    sequential: (residuals) => maximiseHyperbolic(family, residuals).point,
    likelihood: (residuals, point) => new HyperbolicLikelihood(family, residuals, point),
  };
}

export function ellipticalSearch(family: EllipticalFamily, size: number): ShapeSearch {
  const region = family.region(size);
  return {
    ...region,
    sequential: ({ distances }) =>
      admit(region, new ShapeProblem(family, size, distances).estimate("sequential-ml").estimates),
    likelihood({ distances }, point) {
      const terms = (at: Point, values: Float64Array = distances): Float64Array =>
        logDensities(family, size, region.toShape(at), values);
      const exact = family.scores?.(size, region.toShape(point));
      const byDistance = (): Float64Array =>
        byLogDistance((at, values) => [terms(at, values)], point, distances)[0]!.map(
          (slope, bar) => slope / distances[bar]!,
        );
      return {
        value: sumOf(terms(point)),
        scores: () =>
          exact ? exact.byShape.map((score) => distances.map(score)) : derivatives(terms, point, region),
        slopes: () => ({ byDistance: exact ? distances.map(exact.byDistance) : byDistance() }),
      };
    },
  };
}
