import type { DccParameters } from "../covariance/dcc.js";
import { CORRELATION_BOX, correlationAt } from "../covariance/dcc-fit.js";
import type { FactorParameters } from "../covariance/factor.js";
import type { Sample } from "../covariance/filter.js";
import type { GarchParameters } from "../covariance/garch.js";
import { GARCH_BOX, garchAt, garchPoint, MAX_PERSISTENCE } from "../covariance/garch-fit.js";
import type { CovarianceParameters } from "../covariance/models.js";
import { type Box, derivatives, type Point } from "../likelihood.js";
import { residualsOf, skewInputs } from "../residuals.js";
import type { CovarianceSearch } from "./search.js";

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

/** About the first stage's estimates, with scores by differences. DCC's long-run correlation stays put. */
export function numericalSearch(first: DccParameters | FactorParameters, sample: Sample): CovarianceSearch {
  const coordinates = new Coordinates();
  const spreads = spreadsOf(first);
  const mean = coordinates.addNear(first.mean, spreads);
  const rest = first.kind === "dcc" ? freeDcc(first, coordinates) : freeFactor(first, coordinates);
  const at = (point: Point): CovarianceParameters => ({ ...rest(point), mean: mean(point) });
  return {
    ...coordinates,
    at,
    spreads,
    isAnalytic: false,
    scores(point, { byDistance, skew }) {
      // The density is replaced by its tangent, which has the same derivatives and no Bessel function.
      const terms = (moved: Point): Float64Array => {
        const { covariance, distances, logDeterminants } = residualsOf(at(moved), sample);
        const tangent = distances.map((distance, t) => byDistance[t]! * distance - logDeterminants[t]! / 2);
        if (!skew) return tangent;
        const { shocks, squares } = skewInputs(covariance, sample, skew.values);
        return tangent.map(
          (term, t) => term + skew.byShock[t]! * shocks[t]! + skew.bySquare[t]! * squares[t]!,
        );
      };
      return derivatives(terms, point, coordinates);
    },
  };
}

function spreadsOf(first: DccParameters | FactorParameters): number[] {
  if (first.kind === "dcc") return first.variances.map(({ start }) => Math.sqrt(start));
  return Array.from(first.betas, (beta, asset) =>
    Math.sqrt(first.variance.start * beta * beta + first.specificVariances[asset]!),
  );
}

function freeDcc(first: DccParameters, coordinates: Coordinates): (point: Point) => DccParameters {
  const variances = first.variances.map((garch) => coordinates.addGarch(garch));
  const dynamics = coordinates.add(
    [first.reaction, first.memory / (MAX_PERSISTENCE - first.reaction)],
    CORRELATION_BOX,
  );
  return (point) => ({
    ...first,
    ...correlationAt(dynamics(point)),
    variances: variances.map((read) => read(point)),
  });
}

function freeFactor(first: FactorParameters, coordinates: Coordinates): (point: Point) => FactorParameters {
  const { start } = first.variance;
  const variance = coordinates.addGarch(first.variance);
  const betas = coordinates.addNear(
    first.betas,
    first.specificVariances.map((specific) => Math.sqrt(specific / start)),
  );
  const specific = coordinates.addNear(first.specificVariances, first.specificVariances);
  return (point) => ({
    ...first,
    variance: variance(point),
    betas: betas(point),
    specificVariances: specific(point),
  });
}
