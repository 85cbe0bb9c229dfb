/**
 * Lagrange multiplier tests for any score-driven model.
 *
 * A parameter, real or hypothetical, is a direction: how it moves each coordinate of each observation's
 * distribution. Its score is Σ direction·scores and its information Σ direction′·I·direction, with I the
 * information of one observation. Tested directions are first made orthogonal to the estimated ones
 * (Neyman's C(α) form), so that the tests allow for estimation, and for priors too.
 */

import { typicalSize } from "../../estimation/sample.js";
import { traceModel } from "../../estimation/trace.js";
import type { ParameterValues } from "../../filter/filter.js";
import { modelOf } from "../../filter/model.js";
import type { ModelSpec } from "../../filter/specification.js";
import { dot } from "../../numerics/dot.js";
import { type FittedPath, inCoordinates, LOCATION } from "../fitted-path.js";

/** By coordinate, in the units of the standardised scores. A coordinate that does not move is left out. */
export type Direction = ReadonlyMap<number, Float64Array>;

/** A direction, less what it shares with the earlier ones. */
interface Axis {
  readonly direction: Direction;
  readonly loadings: readonly number[];
  readonly pivot: number;
  readonly term: number;
}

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

/** Holds the estimated directions, so that many alternatives can be tested against one fit. */
export class ScoreTest {
  private readonly estimated: readonly Axis[];

  /** `information` is that of one observation. Without it, the sample's scores supply it. */
  constructor(
    private readonly path: FittedPath,
    private readonly information: readonly number[][] = sampleInformation(path),
  ) {
    const { model } = path.fit;
    const directions = modelOf(model)
      .parameters.filter(({ meanOfCovariate }) => meanOfCovariate === undefined)
      .map(({ name }) => directionOf(path, name, model, path.values));
    this.estimated = this.extend([], directions);
  }

  /** One standard normal term for each direction, given the estimated ones and those before it. */
  terms(tested: readonly Direction[]): number[] {
    return this.extend(this.estimated, tested)
      .slice(this.estimated.length)
      .map(({ term }) => term);
  }

  private informationBetween(first: Direction, second: Direction): number {
    let total = 0;
    for (const [row, moves] of first) {
      for (const [column, others] of second) total += this.information[row]![column]! * dot(moves, others);
    }
    return total;
  }

  /** Further rows of a Cholesky factor. A direction that adds nothing gives 0 where a library would fail. */
  private extend(known: readonly Axis[], directions: readonly Direction[]): Axis[] {
    const axes = [...known];
    for (const direction of directions) {
      const variance = this.informationBetween(direction, direction);
      const loadings: number[] = [];
      let [remaining, score] = [variance, 0];
      for (const [coordinate, moves] of direction) score += dot(moves, this.path.scores[coordinate]!);
      for (const axis of axes) {
        const shared = loadings.reduce((sum, value, k) => sum + value * axis.loadings[k]!, 0);
        const loading = (this.informationBetween(direction, axis.direction) - shared) / axis.pivot;
        loadings.push(loading);
        remaining -= loading * loading;
        score -= loading * axis.term;
      }
      const pivot = remaining <= SPANNED * variance ? Infinity : Math.sqrt(remaining);
      axes.push({ direction, loadings, pivot, term: score / pivot });
    }
    return axes;
  }
}

function sampleInformation({ scores, count }: FittedPath): number[][] {
  return scores.map((first) => scores.map((second) => dot(first, second) / count));
}
