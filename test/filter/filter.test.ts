import { describe, expect, it } from "vitest";
import { createFilter, typicalParameters } from "../../src/filter/create-filter.js";
import { PRESET_NAMES, resolveModel } from "../../src/filter/presets.js";
import { exampleOf, relativeError, STUDENT_MODELS } from "./examples.js";
import { PlainFilter } from "./plain-filter.js";

const PROBABILITIES = [0.001, 0.01, 0.025, 0.05, 0.95, 0.975, 0.99, 0.999];

function worstRiskError(filter, plain) {
  const errors = PROBABILITIES.flatMap((probability) => {
    const { quantile, tailMean } = plain.risk(probability);
    return [
      relativeError(filter.quantile(probability), quantile),
      relativeError(filter.tailMean(probability), tailMean),
    ];
  });
  return Math.max(...errors);
}

describe("the compiled filter against the plain one", () => {
  it.each(Object.entries(STUDENT_MODELS))("follows it through a sample with a crash: %s", (_, choice) => {
    const { spec, values, sample, ranges, rowAt } = exampleOf(choice, 400);
    sample.observations.set([-0.2, 0, 0.11], 200);
    ranges.set([0.25, 0.04, 0], 200);
    const [filter, plain] = [createFilter(spec, values), new PlainFilter(spec, values)];
    for (const [t, observation] of sample.observations.entries()) {
      expect(filter.logDensity(observation)).toBeCloseTo(plain.logDensity(observation), 6);
      if (t % 67 === 0) expect(worstRiskError(filter, plain)).toBeLessThan(1e-6);
      filter.update(observation, rowAt(t), ranges[t]);
      plain.update(observation, rowAt(t), ranges[t]);
    }
  });

  it("gives VaR and ES within 1e-6 over the whole range of the default model's state, and a step later", () => {
    const { spec, values } = exampleOf("default", 0);
    const indices = Array.from({ length: 13 }, (_, i) => 2 * 50 ** (i / 12));
    let worst = 0;
    for (const skew of [0.3, 0.5, 0.7]) {
      const filter = createFilter(spec, { ...values, skew });
      for (const [i, left] of indices.entries()) {
        for (const [right, burst, residual] of [
          [indices[12 - i], 0.72, -30],
          [indices[(5 * i) % 13], 500, 0.3],
        ]) {
          const plain = new PlainFilter(spec, { ...values, skew });
          Object.assign(plain, { components: [i / 2 - 3, 0.5], burst });
          plain.tails = { leftTail: Math.log(left), rightTail: Math.log(right) };
          filter.loadState([Math.log(left), Math.log(right), ...plain.components, burst]);
          worst = Math.max(worst, worstRiskError(filter, plain));
          const observation = residual * filter.scale;
          filter.update(observation);
          plain.update(observation);
          worst = Math.max(worst, worstRiskError(filter, plain));
        }
      }
    }
    expect(worst).toBeLessThan(1e-6);
  });
});

describe.each(PRESET_NAMES)("a filter of %s", (name) => {
  const start = () => createFilter(resolveModel(name), typicalParameters(resolveModel(name), 0.01));

  it("carries on bit for bit from a state that went through JSON", () => {
    const [filter, restored] = [start(), start()];
    const { observations } = exampleOf(name, 60).sample;
    for (const observation of observations.subarray(0, 30)) filter.update(observation, [], 0.03);
    restored.loadState(JSON.parse(JSON.stringify(filter.saveState())));
    for (const observation of observations.subarray(30))
      for (const each of [filter, restored]) each.update(observation, [], 0.03);
    expect(restored.saveState()).toEqual(filter.saveState());
    expect(restored.quantile(0.01)).toBe(filter.quantile(0.01));
    expect(restored.saveState()).not.toEqual(start().saveState());
  });

  it("stays finite through absurd observations and a long run of zeros", () => {
    const filter = start();
    for (const observation of [1e300, -1e300, 1e-300, ...Array(3000).fill(0), 0.01, -50]) {
      filter.update(observation);
      expect([...filter.saveState(), filter.location, 1 / filter.scale].every(Number.isFinite)).toBe(true);
    }
  });
});

describe("the default filter", () => {
  const { spec, values } = exampleOf("default", 0);

  it("keeps both tail indices within their limits whatever it sees", () => {
    const filter = createFilter(spec, {
      ...values,
      "leftTail.response": 0.1,
      "rightTail.response": 0.1,
      "rightTail.level": 4.5,
    });
    const seen = [
      ...Array(300).fill(0),
      ...Array.from({ length: 300 }, (_, t) => (t % 2 ? 0.011 : -0.011)),
      ...Array.from({ length: 12 }, (_, t) => -(10 ** t)),
    ].flatMap((observation) => {
      filter.update(observation);
      return [filter.tailIndex("left"), filter.tailIndex("right")];
    });
    expect(Math.min(...seen)).toBeGreaterThanOrEqual(2);
    expect(Math.min(...seen)).toBeLessThan(2.001);
    expect(Math.max(...seen)).toBeLessThanOrEqual(100);
    expect(Math.max(...seen)).toBeGreaterThan(99.9);
  });

  it("reads a crash as a heavier left tail than normal", () => {
    const filter = createFilter(spec, values);
    const normal = Math.exp(-values["leftTail.level"]);
    expect(filter.normalHeaviness("left")).toBeCloseTo(normal, 12);
    filter.update(-0.15);
    const [, , slow, fast] = filter.saveState();
    const lightening = values["leftTail.followsScale"] * Math.tanh(slow + fast);
    expect(filter.normalHeaviness("left")).toBeCloseTo(normal * Math.exp(-lightening), 9);
    expect(filter.heaviness("left")).toBeGreaterThan(1.5 * normal);
  });

  it("is left as it was by an observation that is not a number", () => {
    const filter = createFilter(spec, values);
    const before = filter.saveState();
    filter.update(Number.NaN);
    expect(filter.saveState()).toEqual(before);
  });

  it.each([
    [{ skew: undefined }, /"skew" is missing/],
    [{ skwe: 0.5 }, /"skwe" is not in the model/],
    [{ "scale.persistence": 1.2 }, /"scale.persistence": 1.2 is not between/],
    [{ location: Number.NaN }, /"location": NaN is not a finite number/],
    [{ "scale.leverage": 0.5 }, /scale.response - scale.leverage is negative/],
  ])("refuses the parameters %o, naming the fault", (change, message) => {
    expect(() => createFilter(spec, { ...values, ...change })).toThrow(message);
  });

  it("refuses the state of another model", () => {
    expect(() => createFilter(spec, values).loadState([0])).toThrow(/8 finite numbers/);
  });
});

it("holds a covariate at its last value while it is missing", () => {
  const { spec, values } = exampleOf(STUDENT_MODELS["covariates in every equation"], 0);
  const [told, untold] = [createFilter(spec, values), createFilter(spec, values)];
  for (const covariates of [
    [2, -1],
    [2, -1],
    [2, -1],
  ])
    told.update(0.01, covariates);
  for (const covariates of [[2, -1], undefined, [Number.NaN, -1]]) untold.update(0.01, covariates);
  expect(untold.saveState()).toEqual(told.saveState());
});
