import type { DccParameters } from "../covariance/dcc.js";
import { CORRELATION_BOX, correlationAt } from "../covariance/dcc-fit.js";
import type { FactorParameters } from "../covariance/factor.js";
import type { GarchParameters } from "../covariance/garch.js";
import { GARCH_BOX, garchAt, garchPoint, MAX_PERSISTENCE } from "../covariance/garch-fit.js";
import type { CovarianceParameters } from "../covariance/models.js";
import { type Box, byDifferences, maximiseLikelihood, type Point } from "../likelihood.js";
import type { ShapeFit } from "../model.js";
import { type Residuals, residualsOf } from "../residuals.js";
import { ShapeProblem } from "./estimators.js";
import { admit, type EllipticalFamily } from "./family.js";
import { logDensities } from "./radial.js";

/** Gathers the coordinates of a search. Each one added comes with a way to read it back from a point. */
class Coordinates implements Box {
  readonly start: number[] = [];
  readonly lower: number[] = [];
  readonly upper: number[] = [];

  add(start: Point, box: Box): (point: Point) => Point {
    const offset = this.start.length;
    this.start.push(...start);
    this.lower.push(...box.lower);
    this.upper.push(...box.upper);
    return (point) => point.slice(offset, offset + start.length);
  }

  /** Values that may move by a few of their `units`. One whose unit is zero stays put. */
  addNear(values: Float64Array, units: ArrayLike<number>): (point: Point) => Float64Array {
    const offsets = Array.from(values, (_, i) =>
      units[i] === 0 ? null : this.add([0], { lower: [-0.9], upper: [9] }),
    );
    return (point) => values.map((value, i) => value + units[i]! * (offsets[i]?.(point)[0] ?? 0));
  }

  addGarch(garch: GarchParameters): (point: Point) => GarchParameters {
    const read = this.add(garchPoint(garch), GARCH_BOX);
    return (point) => garchAt(read(point), garch.start);
  }
}

/**
 * Maximises the family's own likelihood over mean, covariance and shape together, from the sequential
 * estimates. DCC's long-run correlation stays at its sample value.
 */
export function fitJointly(
  family: EllipticalFamily,
  first: Residuals,
): { residuals: Residuals; shape: ShapeFit } {
  const { sample, covariance } = first;
  const size = sample.length;
  const sequential = new ShapeProblem(family, size, first.distances);
  const { region } = sequential;
  const coordinates = new Coordinates();
  const shapeAt = coordinates.add(admit(region, sequential.estimate("sequential-ml").estimates), region);
  const covarianceAt: (point: Point) => CovarianceParameters =
    covariance.kind === "dcc" ? freeDcc(covariance, coordinates) : freeFactor(covariance, coordinates);
  const terms = (point: Point): Float64Array => {
    const { distances, logDeterminants } = residualsOf(covarianceAt(point), sample);
    const densities = logDensities(family, size, region.toShape(shapeAt(point)), distances);
    return densities.map((density, bar) => density - logDeterminants[bar]! / 2);
  };
  const { point, converged } = maximiseLikelihood(byDifferences(terms, coordinates), coordinates, [
    coordinates.start,
  ]);
  const residuals = residualsOf(covarianceAt(point), sample);
  return {
    residuals,
    shape: new ShapeProblem(family, size, residuals.distances).adopt(shapeAt(point), converged),
  };
}

function freeDcc(first: DccParameters, coordinates: Coordinates): (point: Point) => DccParameters {
  const mean = coordinates.addNear(
    first.mean,
    first.variances.map(({ start }) => Math.sqrt(start)),
  );
  const variances = first.variances.map((garch) => coordinates.addGarch(garch));
  const dynamics = coordinates.add(
    [first.reaction, first.memory / (MAX_PERSISTENCE - first.reaction)],
    CORRELATION_BOX,
  );
  return (point) => ({
    ...first,
    ...correlationAt(dynamics(point)),
    mean: mean(point),
    variances: variances.map((read) => read(point)),
  });
}

function freeFactor(first: FactorParameters, coordinates: Coordinates): (point: Point) => FactorParameters {
  const { start } = first.variance;
  const spreads = first.betas.map((beta, asset) =>
    Math.sqrt(start * beta * beta + first.specificVariances[asset]!),
  );
  const mean = coordinates.addNear(first.mean, spreads);
  const variance = coordinates.addGarch(first.variance);
  const betas = coordinates.addNear(
    first.betas,
    first.specificVariances.map((specific) => Math.sqrt(specific / start)),
  );
  const specific = coordinates.addNear(first.specificVariances, first.specificVariances);
  return (point) => ({
    ...first,
    mean: mean(point),
    variance: variance(point),
    betas: betas(point),
    specificVariances: specific(point),
  });
}
