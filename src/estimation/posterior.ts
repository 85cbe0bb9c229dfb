import { inverse, Matrix } from "ml-matrix";
import type { ParameterValues } from "../filter/filter.js";
import { type Model, modelOf } from "../filter/model.js";
import { atScale, fittingRange, typicalVector } from "../filter/parameters.js";
import type { ModelSpec } from "../filter/specification.js";
import type { Range } from "../numerics/interpolation.js";
import type { Objective } from "../numerics/maximise.js";
import { Likelihood } from "./likelihood.js";
import { meanOf, type Sample, typicalSize } from "./sample.js";

interface Prior {
  readonly index: number;
  readonly mean: number;
  readonly precision: number;
}

/**
 * What a fit maximises: the log-likelihood plus the log priors, in coordinates where every condition is
 * a plain bound. They are the parameters, except that each news condition takes the place of one.
 */
export class Posterior implements Objective {
  readonly likelihood: Likelihood;
  readonly bounds: readonly Range[];
  /** `parameters = basis · point`. */
  readonly basis: Matrix;
  private readonly toPoint: Matrix;
  private readonly typical: readonly number[];
  private readonly priors: readonly Prior[];
  private parameters: readonly number[] = [];

  constructor(
    readonly spec: ModelSpec,
    readonly sample: Sample,
  ) {
    const model = modelOf(spec);
    const size = typicalSize(sample.observations);
    this.likelihood = new Likelihood(model, sample);
    this.typical = typicalVector(spec, size).map((value, i) => {
      const { meanOfCovariate } = model.parameters[i]!;
      return meanOfCovariate === undefined ? value : meanOf(sample.covariates![meanOfCovariate]!);
    });
    const conditionOf = (name: string): Model["newsConditions"][number] | undefined =>
      model.newsConditions.find(({ replaces }) => replaces === name);
    const names = model.parameters.map(({ name }) => name);
    const rows = names.map((row) => {
      const weights = conditionOf(row)?.weights ?? new Map([[row, 1]]);
      return names.map((column) => weights.get(column) ?? 0);
    });
    this.toPoint = new Matrix(rows);
    this.basis = model.newsConditions.length > 0 ? inverse(this.toPoint) : this.toPoint;
    this.bounds = model.parameters.map((parameter, i) => {
      if (parameter.meanOfCovariate !== undefined) return [this.typical[i]!, this.typical[i]!];
      return conditionOf(parameter.name) ? [0, Infinity] : fittingRange(spec, parameter, size);
    });
    this.priors = model.parameters.flatMap((parameter, index) => {
      const prior = spec.priors[parameter.name];
      if (!prior) return [];
      const sd = parameter.units === "observation" ? prior.sd * size : prior.sd;
      return [{ index, mean: atScale(parameter, prior.mean, size), precision: 1 / sd ** 2 }];
    });
  }

  /** A parameter that `values` lacks takes its typical value. */
  pointOf(values: ParameterValues): number[] {
    const parameters = this.likelihood.model.parameters.map(
      ({ name }, i) => values[name] ?? this.typical[i]!,
    );
    return this.toPoint.mmul(Matrix.columnVector(parameters)).to1DArray();
  }

  parametersAt(point: readonly number[]): number[] {
    return this.basis.mmul(Matrix.columnVector([...point])).to1DArray();
  }

  value(point: readonly number[]): number {
    this.parameters = this.parametersAt(point);
    return this.likelihood.evaluate(this.parameters) + this.logPrior();
  }

  /** Up to a constant, at the point last evaluated. */
  private logPrior(): number {
    const penalty = ({ index, mean, precision }: Prior): number =>
      (precision * (this.parameters[index]! - mean) ** 2) / 2;
    return this.priors.reduce((total, prior) => total - penalty(prior), 0);
  }

  gradient(): number[] {
    const gradient = this.likelihood.gradient();
    for (const { index, mean, precision } of this.priors)
      gradient[index]! -= precision * (this.parameters[index]! - mean);
    return Matrix.rowVector(gradient).mmul(this.basis).to1DArray();
  }

  curvature(): Matrix {
    const information = this.likelihood.outerProduct();
    for (const { index, precision } of this.priors)
      information.set(index, index, information.get(index, index) + precision);
    return this.basis.transpose().mmul(information).mmul(this.basis);
  }
}
