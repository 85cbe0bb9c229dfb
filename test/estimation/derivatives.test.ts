import { describe, expect, it } from "vitest";
import { Likelihood } from "../../src/estimation/likelihood.js";
import { traceModel } from "../../src/estimation/trace.js";
import { createFilter } from "../../src/filter/create-filter.js";
import { modelOf } from "../../src/filter/model.js";
import { parameterVector } from "../../src/filter/parameters.js";
import { exampleOf, STUDENT_MODELS } from "../filter/examples.js";
import { parameterScores } from "../support/parameter-scores.js";

const UNSCALED = { dynamics: "qar", scaling: "none" };
const MODELS = {
  ...STUDENT_MODELS,
  "free peakedness on each side, with a moving tail, in martingale form": {
    location: { martingale: true },
    shapes: { leftTail: { dynamics: "qar", limits: [2, 50] } },
  },
  "moving peakedness and skew": {
    shapes: { tail: "estimated", peakedness: UNSCALED, skew: { dynamics: "qar" } },
  },
  egb2: "egb2",
  nig: "nig",
  "skew-gen-t": "skew-gen-t",
  gb2: "gb2",
};

describe.each(Object.entries(MODELS))("the likelihood of %s", (_, choice) => {
  const prepare = () => {
    const example = exampleOf(choice, 150);
    example.sample.ranges = example.ranges;
    const model = modelOf(example.spec);
    return {
      ...example,
      model,
      likelihood: new Likelihood(model, example.sample),
      at: parameterVector(model, example.values),
    };
  };

  it("has a gradient that matches its finite differences", () => {
    const { model, likelihood, at } = prepare();
    likelihood.evaluate(at);
    const gradient = likelihood.gradient();
    for (const [i, { name, units }] of model.parameters.entries()) {
      const step = units === "observation" ? 1e-8 : 1e-6;
      const moved = (by) => likelihood.evaluate(at.with(i, at[i] + by));
      const numerical = (moved(step) - moved(-step)) / (2 * step);
      expect(Math.abs(gradient[i] - numerical), name).toBeLessThan(1e-5 * (1 + Math.abs(numerical)));
    }
  });

  it("has scores, carried forward, that add up to the gradient carried back", () => {
    const { spec, values, sample, model, likelihood, at } = prepare();
    likelihood.evaluate(at);
    const gradient = new Map(likelihood.gradient().map((slope, i) => [model.parameters[i].name, slope]));
    const { names, scores } = parameterScores(spec, values, sample);
    for (const [i, name] of names.entries()) {
      expect(
        scores[i].reduce((total, score) => total + score),
        name,
      ).toBeCloseTo(gradient.get(name), 5);
    }
  });

  it("has an outer product that is the plain sum, and gives the same gradient on the way", () => {
    const { spec, values, sample, model, likelihood, at } = prepare();
    likelihood.evaluate(at);
    const carriedBack = likelihood.gradient();
    const product = likelihood.outerProduct();
    for (const [i, slope] of likelihood.gradient().entries()) expect(slope).toBeCloseTo(carriedBack[i], 5);
    const { names, scores } = parameterScores(spec, values, sample);
    const places = names.map((name) => model.parameters.findIndex((parameter) => parameter.name === name));
    const dot = (i, j) => scores[i].reduce((total, score, t) => total + score * scores[j][t], 0);
    const gaps = places.flatMap((row, i) =>
      places.map(
        (column, j) => Math.abs(product.get(row, column) - dot(i, j)) / Math.sqrt(dot(i, i) * dot(j, j)),
      ),
    );
    expect(Math.max(...gaps)).toBeLessThan(1e-12);
  });

  it("is that of the live filter, observation by observation", () => {
    const { spec, values, sample, rowAt } = prepare();
    const { logLikelihoods, locations } = traceModel(spec, values, sample);
    const filter = createFilter(spec, values);
    for (const [t, observation] of sample.observations.entries()) {
      expect(logLikelihoods[t]).toBeCloseTo(filter.logDensity(observation), 7);
      expect(locations[t]).toBeCloseTo(filter.location, 10);
      filter.update(observation, rowAt(t), sample.ranges[t]);
    }
  });
});
