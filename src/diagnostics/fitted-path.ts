import { type ByParameter, type Distribution, distributionOf } from "../distributions/evaluate.js";
import type { Family } from "../distributions/family.js";
import { estimatesOf, type FitResult } from "../estimation/fit.js";
import type { Sample } from "../estimation/sample.js";
import { type Trace, traceModel } from "../estimation/trace.js";
import type { ParameterValues } from "../filter/filter.js";
import { modelOf } from "../filter/model.js";

/** The coordinates of one observation's distribution are the location, the log scale, then the shapes. */
export const LOCATION = 0;
export const LOG_SCALE = 1;
export const FIRST_SHAPE = 2;

export function inCoordinates<Value>({ location, logScale, shapes }: ByParameter<Value>): Value[] {
  return [location, logScale, ...shapes];
}

/** A fitted model run through its sample. */
export class FittedPath {
  readonly family: Family;
  readonly values: ParameterValues;
  readonly trace: Trace;
  readonly count: number;
  /** The distributions met along the path, with shapes that differ by a few per cent taken as one. */
  readonly distributions: Distribution[] = [];
  /** For each observation, its place in `distributions`. */
  readonly distributionAt: Uint32Array;
  /** By coordinate and observation: the standard deviation that the model gives the score, or 1 if unknown. */
  readonly spreads: readonly Float64Array[];
  /** Scores over their spreads. A moving shape changes their variance, which would upset every test. */
  readonly scores: readonly Float64Array[];

  constructor(
    readonly fit: FitResult,
    readonly sample: Sample,
  ) {
    this.family = modelOf(fit.model).family;
    this.values = estimatesOf(fit.parameters);
    this.trace = traceModel(fit.model, this.values, sample);
    this.count = sample.observations.length;
    this.distributionAt = this.groupByShape();
    const informations = this.distributions.map(({ information }) => inCoordinates(information));
    const raw = inCoordinates(this.trace.scores);
    this.spreads = raw.map((scores, coordinate) =>
      scores.map((_, t) => Math.sqrt(informations[this.distributionAt[t]!]![coordinate] ?? 1)),
    );
    this.scores = raw.map((scores, coordinate) =>
      scores.map((score, t) => score / this.spreads[coordinate]![t]!),
    );
  }

  /** With every shape at its long-run value, where the filter starts. */
  get normalDistribution(): Distribution {
    return this.distributions[0]!;
  }

  private groupByShape(): Uint32Array {
    const { shapes } = this.trace;
    const moving = shapes.filter((path) => path.some((value) => value !== path[0]));
    const known = new Map<number, number>();
    return new Uint32Array(this.count).map((_, t) => {
      let cell = 0;
      for (const path of moving) cell = cell * 512 + Math.round(20 * Math.asinh(20 * path[t]!));
      if (!known.has(cell)) {
        known.set(cell, this.distributions.length);
        this.distributions.push(
          distributionOf(
            this.family,
            shapes.map((path) => path[t]!),
          ),
        );
      }
      return known.get(cell)!;
    });
  }
}
