import digamma from "@stdlib/math-base-special-digamma";
import gammaln from "@stdlib/math-base-special-gammaln";
import trigamma from "@stdlib/math-base-special-trigamma";
import { describe, expect, it } from "vitest";
import { FittedPath } from "../../src/diagnostics/fitted-path.js";
import { dynamicInformation, staticInformation } from "../../src/diagnostics/information.js";
import { newsImpactCurve, unconditionalMoments } from "../../src/diagnostics/long-run.js";
import { invertibilityTests } from "../../src/diagnostics/tests/conditions.js";
import { directionOf, ScoreTest } from "../../src/diagnostics/tests/score-test.js";
import { resolveModel } from "../../src/filter/presets.js";
import { parameterScores } from "../support/parameter-scores.js";
import { draw } from "./monte-carlo.js";

const SCALE = { location: 0, logScale: -4, "scale.persistence": 0.95, "scale.response": 0.06 };
const PLAIN = resolveModel({ preset: "gen-t", scale: { leverage: "none" } });

/** A model at given values, on its own simulation. */
function pathAt(model, values, count = 50, sample = draw({ model, values }, count, 1)) {
  const parameters = Object.fromEntries(
    Object.entries(values).map(([name, estimate]) => [name, { estimate, standardError: null }]),
  );
  return new FittedPath({ model, parameters }, sample);
}
const genT = (inverseIndex, peakedness, changes = {}, count = 50) =>
  pathAt(PLAIN, { ...SCALE, "tail.inverseIndex": inverseIndex, peakedness, ...changes }, count);
const entries =
  ({ names, rows }) =>
  (first, second) =>
    rows[names.indexOf(first)][names.indexOf(second)];
const TAIL = "tail.inverseIndex";

describe("Harvey and Lange's information matrices", () => {
  it("proposition 1 and the skew block hold at a finite tail index", () => {
    const [e, v] = [0.2, 1.5];
    const at = entries(staticInformation(genT(e, v)));
    const spread = e * v + e + 1;
    const logBeta = gammaln(1 / (e * v)) + gammaln(1 / v) - gammaln((1 + e) / (e * v));
    expect(at("logScale", "logScale")).toBeCloseTo(v / spread, 7);
    expect(at("logScale", TAIL)).toBeCloseTo(v / ((e + 1) * spread), 7);
    expect(at("logScale", "peakedness")).toBeCloseTo(
      (Math.log(e) + digamma(1 + 1 / (e * v)) - digamma(1 + 1 / v)) / (v * spread),
      7,
    );
    expect(at(TAIL, TAIL)).toBeCloseTo(
      (trigamma(1 / (e * v)) - trigamma((1 + e) / (e * v))) / (e ** 4 * v * v) -
        (2 * e * v + e + 1) / (v * e * e * (e + 1) * spread),
      7,
    );
    expect(at("skew", "skew")).toBeCloseTo(4 * (v / spread + 1), 7);
    expect(at("location", "skew")).toBeCloseTo(
      (-2 * e ** (1 / v) * Math.exp(-logBeta) * (e + 1) * v * v) / spread,
      7,
    );
    expect(at("location", "logScale")).toBeCloseTo(0, 9);
  });

  it("their (18) holds in the light-tailed limit", () => {
    const v = 1.3;
    const at = entries(staticInformation(genT(0, v)));
    expect(at(TAIL, TAIL)).toBeCloseTo((3 * v + 1) / 2, 7);
    expect(at("peakedness", TAIL)).toBeCloseTo(-(Math.log(v) + digamma(1 + 1 / v) + 0.5) / v, 7);
    expect(at("peakedness", "peakedness")).toBeCloseTo(
      ((v + Math.log(v) + digamma(1 / v)) ** 2 + (1 / v + 1) * trigamma(1 / v) - (v * v + v + 1)) / v ** 3,
      7,
    );
  });

  it.each(["none", "inverse"])(
    "proposition 2 is the covariance of the filter's exact scores (scaling %s)",
    (scaling) => {
      const model = resolveModel({ preset: "gen-t", scale: { leverage: "none", scaling } });
      const path = pathAt(model, { ...SCALE, [TAIL]: 0.12, peakedness: 1.8 }, 100_000);
      const { names, rows } = dynamicInformation(path);
      const exact = parameterScores(model, path.values, path.sample);
      const scores = names.map((name) => exact.scores[exact.names.indexOf(name)]);
      for (const [i, row] of rows.entries()) {
        for (const [j, value] of row.entries()) {
          const covariance = scores[i].reduce((sum, score, t) => sum + score * scores[j][t], 0) / path.count;
          expect(
            Math.abs(covariance - value) / Math.sqrt(rows[i][i] * rows[j][j]),
            `${i}, ${j}`,
          ).toBeLessThan(0.04);
        }
      }
    },
  );
});

describe("unconditional moments", () => {
  it("equal the product of Kummer functions in their (22)", () => {
    const [index, v] = [7, 1.6];
    const kummer = (a) => {
      let [total, term] = [1, 1];
      for (let k = 0; k < 60; k++) {
        term *= (((1 + v * k) / (index + 1 + v * k)) * a * (index + 1)) / (k + 1);
        total += term;
      }
      return total;
    };
    const moment = (c) => {
      let log =
        -4 * c +
        (c / v) * Math.log(index) +
        gammaln((c + 1) / v) +
        gammaln((index - c) / v) -
        gammaln(1 / v) -
        gammaln(index / v);
      for (let weight = 0.06; weight > 1e-9; weight *= 0.99) log += Math.log(kummer(weight * c)) - weight * c;
      return Math.exp(log);
    };
    const moments = unconditionalMoments(genT(1 / index, v, { "scale.persistence": 0.99 }));
    expect(moments.standardDeviation / Math.sqrt(moment(2))).toBeCloseTo(1, 4);
    expect(moments.kurtosis / (moment(4) / moment(2) ** 2)).toBeCloseTo(1, 3);
    expect(moments.skewness).toBeCloseTo(0, 6);
  });

  it("are null from the tail index on, and where an unbounded score outgrows the density", () => {
    expect(unconditionalMoments(genT(1 / 3, 2))).toEqual({
      standardDeviation: expect.any(Number),
      skewness: null,
      kurtosis: null,
    });
    // The moment of order m needs m · peakedness · response < 1.
    const normal = unconditionalMoments(genT(0, 2, { "scale.response": 0.13, "scale.persistence": 0.5 }));
    expect(normal).toMatchObject({ standardDeviation: expect.any(Number), kurtosis: null });
  });

  it("match a long simulation of a positive series", () => {
    const values = {
      logScale: 1,
      "scale.persistence": 0.7,
      "scale.response": 0.2,
      peakedness: 3,
      concentration: 2,
      [TAIL]: 0.05,
    };
    const path = pathAt(resolveModel("gb2"), values, 100_000);
    const average = (of) => path.sample.observations.reduce((sum, value) => sum + of(value), 0) / path.count;
    const mean = average((value) => value);
    const [variance, third] = [2, 3].map((order) => average((value) => (value - mean) ** order));
    const moments = unconditionalMoments(path);
    expect(moments.standardDeviation / Math.sqrt(variance)).toBeCloseTo(1, 1.5);
    expect(moments.skewness).toBeCloseTo(third / variance ** 1.5, 1);
  });
});

describe("the filter's response", () => {
  it("the news impact curve is the score, tilted by leverage", () => {
    const path = pathAt(resolveModel("gen-t"), {
      ...SCALE,
      "scale.leverage": 0.02,
      [TAIL]: 0.2,
      peakedness: 2,
    });
    for (const { residual, scaleRatio } of newsImpactCurve(path)) {
      const size = (6 * residual ** 2) / (5 + residual ** 2);
      expect(Math.log(scaleRatio)).toBeCloseTo(0.06 * (size - 1) - 0.02 * Math.sign(residual) * size, 10);
    }
  });

  it("contraction is their (25), and fails with invertibility when the response is too strong", () => {
    const results = (response) =>
      Object.fromEntries(
        invertibilityTests(genT(0, 2, { "scale.response": response }, 20_000)).map((test) => [
          test.name,
          test,
        ]),
      );
    expect(results(0.06)["contraction.scale"].statistic).toBeCloseTo(
      0.95 ** 2 - 4 * 0.95 * 0.06 + 12 * 0.06 ** 2,
      2,
    );
    expect(results(0.06).invertibility.pValue).toBeGreaterThan(0.99);
    expect(results(0.5)["contraction.scale"].pValue).toBeLessThan(0.01);
    const negative = pathAt(PLAIN, { ...SCALE, "scale.response": -0.05, [TAIL]: 0.2, peakedness: 2 }, 5000);
    expect(invertibilityTests(negative)[0]).toMatchObject({
      meaning: expect.stringContaining("does not forget"),
    });
  });

  it("differenced directions reproduce the exact score of every parameter of a moving model", () => {
    const values = { ...SCALE, "tail.level": 1.8, "tail.persistence": 0.8, "tail.response": 0.02 };
    const path = pathAt(
      resolveModel({ preset: "beta-t-egarch", shapes: { tail: { dynamics: "qar" } } }),
      values,
      300,
    );
    const exact = parameterScores(path.fit.model, values, path.sample);
    for (const [index, name] of exact.names.entries()) {
      const direction = directionOf(path, name, path.fit.model, path.values);
      const score = [...direction].reduce((sum, [at, moves]) => sum + moves[299] * path.scores[at][299], 0);
      expect(score / exact.scores[index][299], name).toBeCloseTo(1, 3);
      expect(new ScoreTest(path).terms([direction])[0], name).toBeCloseTo(0, 9);
    }
  });
});
