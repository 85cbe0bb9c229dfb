/**
 * Harvey and Lange's tests of restrictions on the shapes, each as an LM and a likelihood-ratio test.
 * As in their paper the shapes are constant, and there are no priors, which would spoil the ratio.
 */
import type { Family, Shape } from "../../distributions/family.js";
import { estimatesOf, type FitResult, fitModel } from "../../estimation/fit.js";
import type { Sample } from "../../estimation/sample.js";
import type { ParameterValues } from "../../filter/filter.js";
import { modelOf } from "../../filter/model.js";
import type { ModelSpec } from "../../filter/specification.js";
import { InputError } from "../../input-error.js";
import { dot } from "../../numerics/dot.js";
import { chiSquaredSurvival, normalCdf } from "../../numerics/test-distributions.js";
import { FittedPath } from "../fitted-path.js";
import { informationMatrix } from "../information.js";
import { withShapes } from "../variants.js";
import { directionOf, ScoreTest } from "./score-test.js";
import {
  type Conclusions,
  describeTest,
  notApplicable,
  type SpecificationTest,
} from "./specification-test.js";

export interface Restriction extends Conclusions {
  readonly name: string;
  /** The shapes under the null and under the alternative. */
  readonly narrow: ModelSpec["shapes"];
  readonly wide: ModelSpec["shapes"];
  /** The null lies on the edge of the range, so the alternative has one side: in the tail index. */
  readonly isOneSided?: boolean;
  /** How many parameters it restricts, if more than one. */
  readonly count?: number;
}

/** `peakedness` is the value to test. Without it, the model's own if that is pinned, else the t's or the gamma's. */
export function restrictionsOn(model: ModelSpec, peakedness?: number): Restriction[] {
  const { family } = modelOf(model);
  return [
    ...againstFatTails(family),
    ...againstSkewness(family),
    ...againstAsymmetry(family, model),
    ...ofPeakedness(family, model, peakedness),
  ];
}

/** `fit` has constant shapes. It is fitted again under the null and the alternative. */
export function restrictionTests(
  restriction: Restriction,
  fit: FitResult,
  sample: Sample,
): SpecificationTest[] {
  const bounds = Object.entries(fit.model.bounds).filter(([name]) => /^(location|logScale|scale)/.test(name));
  const base = { ...fit.model, priors: {}, bounds: Object.fromEntries(bounds) };
  try {
    const start = estimatesOf(fit.parameters);
    const narrow = fitModel(withShapes(base, restriction.narrow), sample, { start });
    if (!narrow.converged) return untested(restriction, "the fit under the null did not converge");
    return compare(restriction, new FittedPath(narrow, sample), withShapes(base, restriction.wide), start);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return untested(restriction, error.message);
  }
}

function againstFatTails({ shapes }: Family): Restriction[] {
  const tails = shapes.filter(({ link }) => link === "tailIndex");
  if (tails.length === 0) return [];
  const restriction = (
    name: string,
    subject: string,
    key: string,
    others: ModelSpec["shapes"],
  ): Restriction => ({
    name,
    narrow: { ...others, [key]: "infinite" },
    wide: { ...others, [key]: "estimated" },
    isOneSided: true,
    rejected: `${subject} as a power, more slowly than this peakedness alone allows`,
    kept: `No sign that ${subject.toLowerCase()} as a power`,
  });
  const all = restriction(
    "fat-tails",
    tails.length > 1 ? "The tails fall" : "The tail falls",
    keyOf(tails[0]!),
    {},
  );
  if (tails.length === 1) return [all];
  const each = (["left", "right"] as const).map((side, index) =>
    restriction(`fat-tails.${side}`, `The ${side} tail falls`, tails[index]!.name, {
      [tails[1 - index]!.name]: "estimated",
    }),
  );
  return [all, ...each];
}

function againstSkewness({ shapes }: Family): Restriction[] {
  return shapes
    .filter(({ name }) => name === "skew")
    .map(({ start }) => ({
      name: "skewness",
      narrow: { skew: start },
      wide: { skew: "estimated" },
      rejected: "One side of the distribution is wider than the other",
      kept: "No sign that one side of the distribution is wider than the other",
    }));
}

/** One test for each group of shapes that the model does not pin. */
function againstAsymmetry({ shapes }: Family, model: ModelSpec): Restriction[] {
  const groups = new Set(shapes.flatMap(({ group }) => group ?? []));
  return [...groups]
    .filter((group) => (model.shapes[group] ?? "estimated") === "estimated")
    .map((group) => ({
      name: `asymmetry.${group}`,
      narrow: { [group]: "estimated" },
      wide: Object.fromEntries(
        shapes.filter((shape) => shape.group === group).map(({ name }) => [name, "estimated"]),
      ),
      rejected: `The two sides differ in their ${group}`,
      kept: `No sign that the two sides differ in their ${group}`,
    }));
}

function ofPeakedness(family: Family, model: ModelSpec, given: number | undefined): Restriction[] {
  if (!family.shapes.some((shape) => keyOf(shape) === "peakedness")) return [];
  const pinned = model.shapes.peakedness;
  const usual = family.support === "positive" ? 1 : 2;
  const value = given ?? (typeof pinned === "number" ? pinned : usual);
  const alone: Restriction = {
    name: "peakedness",
    narrow: { peakedness: value },
    wide: { peakedness: "estimated" },
    rejected: `The peakedness is not ${value}`,
    kept: `A peakedness of ${value} agrees with the data`,
  };
  const [fatTails] = againstFatTails(family);
  if (fatTails === undefined) return [alone];
  const joint: Restriction = {
    name: "peakedness-and-fat-tails",
    narrow: { ...fatTails.narrow, ...alone.narrow },
    wide: { ...fatTails.wide, ...alone.wide },
    isOneSided: true,
    count: 2,
    rejected: `The peakedness is not ${value}, or the tails fall as a power`,
    kept: `A peakedness of ${value} with an infinite tail index agrees with the data`,
  };
  return [alone, joint];
}

function compare(
  restriction: Restriction,
  path: FittedPath,
  wideSpec: ModelSpec,
  estimates: ParameterValues,
): SpecificationTest[] {
  const added = modelOf(wideSpec).parameters.filter(({ name }) => !(name in path.values));
  const { isOneSided, count = 1 } = restriction;
  if (added.length < count) return untested(restriction, "the model holds that shape at a fixed value");
  const atNull = Object.fromEntries(
    modelOf(wideSpec).parameters.map(({ name }) => [name, path.values[name] ?? shapeValue(path, name)]),
  );

  // At a light tail the sample variance of the tail score grows with the very fault that is sought.
  const information = isOneSided ? modelCorrelations(path) : undefined;
  const tested = added.slice(0, count).map(({ name }) => directionOf(path, name, wideSpec, atNull));
  const terms = new ScoreTest(path, information).terms(tested);
  // From the null alone the search can stall on a curved ridge, as GB2's does near the lognormal.
  const wide = [atNull, estimates]
    .map((start) => fitModel(wideSpec, path.sample, { start }))
    .reduce((best, next) => (next.converged && next.logLikelihood > best.logLikelihood ? next : best));
  const ratio = Math.max(0, 2 * (wide.logLikelihood - path.fit.logLikelihood));

  const square = dot(terms, terms);
  const lm =
    isOneSided && count === 1
      ? { statistic: terms[0]!, pValue: normalCdf(-terms[0]!) }
      : { statistic: square, pValue: chiSquaredSurvival(square, count) };
  const lr = {
    statistic: ratio,
    pValue: isOneSided ? onEdge(ratio, count) : chiSquaredSurvival(ratio, count),
  };
  const detail = wide.converged ? undefined : "at least: the wider fit did not converge";
  return [
    describeTest(`${restriction.name}.lm`, lm, restriction),
    describeTest(`${restriction.name}.lr`, { ...lr, detail }, restriction),
  ];
}

/** With one parameter on an edge, the ratio is chi-squared with a degree of freedom less half of the time. */
function onEdge(ratio: number, count: number): number {
  if (ratio <= 1e-6) return 1;
  const fewer = count === 1 ? 0 : chiSquaredSurvival(ratio, count - 1);
  return (fewer + chiSquaredSurvival(ratio, count)) / 2;
}

function untested({ name }: Restriction, reason: string): SpecificationTest[] {
  return ["lm", "lr"].map((method) => notApplicable(`${name}.${method}`, reason));
}

/** The information that the model implies, in the units of the standardised scores. */
function modelCorrelations({ family, normalDistribution, spreads }: FittedPath): number[][] {
  return informationMatrix(family, normalDistribution, 1e-4).map((row, i) =>
    row.map((value, j) => value / (spreads[i]![0]! * spreads[j]![0]!)),
  );
}

/** The value on the path of the constant shape, or group, that a parameter stands for. */
function shapeValue({ family, trace }: FittedPath, parameter: string): number {
  const key = parameter.split(".")[0];
  return trace.shapes[family.shapes.findIndex(({ name, group }) => name === key || group === key)]![0]!;
}

function keyOf({ name, group }: Shape): string {
  return group ?? name;
}
