/**
 * Lagrange multiplier tests for any score-driven model.
 *
 * A parameter, real or hypothetical, is a direction: how it moves each coordinate of each observation's
 * distribution. Its score is Σ direction·scores and its information Σ direction′·I·direction, with I the
 * information of one observation. Tested directions are first made orthogonal to the estimated ones
 * (Neyman's C(α) form), so that the tests allow for estimation, and for priors too.
 */
import { typicalSize } from "../estimation/sample.js";
import { traceModel } from "../estimation/trace.js";
import type { ParameterValues } from "../filter/filter.js";
import { modelOf } from "../filter/model.js";
import type { ModelSpec } from "../filter/specification.js";
import { type FittedPath, inCoordinates, LOCATION } from "./fitted-path.js";
import { dot } from "./serial-correlation.js";

/** By coordinate, in the units of the standardised scores. A coordinate that does not move is left out. */
export type Direction = ReadonlyMap<number, Float64Array>;

const STEP = 1e-7;
/** The share of a direction's information below which the earlier directions already span it. */
const SPANNED = 1e-7;

/** A forward difference through the filter. `spec` at `values` must be the same process as `path`. */
export function directionOf(
  path: FittedPath,
  name: string,
  spec: ModelSpec,
  values: ParameterValues,
): Direction {
  const { units, range } = modelOf(spec).parameters.find((parameter) => parameter.name === name)!;
  const unit = units === "observation" ? typicalSize(path.sample.observations) : 1;
  // A covariate's coefficient can be of any size, which only its standard error tells.
  const size = STEP * Math.min(unit, 1000 * (path.fit.parameters[name]?.standardError ?? unit));
  const step = values[name]! + size > range[1] ? -size : size;
  const [before, after] = [values, { ...values, [name]: values[name]! + step }].map((point) => {
    const isFitted = spec === path.fit.model && point === values;
    const { locations, logScales, shapes } = isFitted ? path.trace : traceModel(spec, point, path.sample);
    return inCoordinates({ location: locations, logScale: logScales, shapes });
  });
  const direction = new Map<number, Float64Array>();
  for (const [coordinate, moved] of after!.entries()) {
    const [base, spreads] = [before![coordinate]!, path.spreads[coordinate]!];
    if (moved.every((value, t) => value === base[t])) continue;
    const slopes = moved.map((value, t) => ((value - base[t]!) / step) * spreads[t]!);
    const { logScales } = path.trace;
    direction.set(
      coordinate,
      coordinate === LOCATION ? slopes.map((slope, t) => slope / Math.exp(logScales[t]!)) : slopes,
    );
  }
  return direction;
}

export function estimatedDirections(path: FittedPath): Direction[] {
  const { model } = path.fit;
  return modelOf(model)
    .parameters.filter(({ meanOfCovariate }) => meanOfCovariate === undefined)
    .map(({ name }) => directionOf(path, name, model, path.values));
}

/** The information of one observation, as the sample's scores show it. */
export function sampleInformation({ scores, count }: FittedPath): number[][] {
  return scores.map((first) => scores.map((second) => dot(first, second) / count));
}

export function informationBetween(
  first: Direction,
  second: Direction,
  information: readonly number[][],
): number {
  let total = 0;
  for (const [row, moves] of first) {
    for (const [column, others] of second) total += information[row]![column]! * dot(moves, others);
  }
  return total;
}

/** One standard normal term for each tested direction, given the estimated ones and those before it. */
export function scoreTerms(
  path: FittedPath,
  estimated: readonly Direction[],
  tested: readonly Direction[],
  information: readonly number[][],
): number[] {
  const directions = [...estimated, ...tested];
  const totals = directions.map((direction) =>
    scoresAlong(path, direction).reduce((sum, score) => sum + score, 0),
  );
  const covariance = (i: number, j: number): number =>
    informationBetween(directions[i]!, directions[j]!, information);
  return orthogonalise(totals, covariance).slice(estimated.length);
}

/** The same from the outer product of the scores: the regression of a column of ones on them. */
export function outerProductTerms(
  path: FittedPath,
  estimated: readonly Direction[],
  tested: readonly Direction[],
): number[] {
  const columns = [...estimated, ...tested].map((direction) => scoresAlong(path, direction));
  const totals = columns.map((column) => column.reduce((sum, score) => sum + score, 0));
  return orthogonalise(totals, (i, j) => dot(columns[i]!, columns[j]!)).slice(estimated.length);
}

function scoresAlong(path: FittedPath, direction: Direction): Float64Array {
  const total = new Float64Array(path.count);
  for (const [coordinate, moves] of direction) {
    const scores = path.scores[coordinate]!;
    for (let t = 0; t < total.length; t++) total[t]! += moves[t]! * scores[t]!;
  }
  return total;
}

/** Solves against the Cholesky factor. A direction that adds nothing gives 0 where a library would fail. */
function orthogonalise(totals: readonly number[], covariance: (i: number, j: number) => number): number[] {
  const kept: { index: number; row: number[]; pivot: number; term: number }[] = [];
  return totals.map((total, index) => {
    const variance = covariance(index, index);
    const row: number[] = [];
    let [remaining, unexplained] = [variance, total];
    for (const earlier of kept) {
      const shared = row.reduce((sum, value, k) => sum + value * earlier.row[k]!, 0);
      const loading = (covariance(index, earlier.index) - shared) / earlier.pivot;
      row.push(loading);
      remaining -= loading * loading;
      unexplained -= loading * earlier.term;
    }
    if (remaining <= SPANNED * variance) return 0;
    const pivot = Math.sqrt(remaining);
    kept.push({ index, row, pivot, term: unexplained / pivot });
    return unexplained / pivot;
  });
}
