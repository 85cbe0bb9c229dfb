import { readFileSync } from "node:fs";
import { CholeskyDecomposition, Matrix, solve } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { dot } from "../../src/numerics/dot.js";
import { integrate } from "../../src/numerics/quadrature.js";
import { createCovarianceFilter } from "../../src/portfolio/covariance/models.js";
import { ELLIPTICAL } from "../../src/portfolio/elliptical/families.js";
import { sphericalPair } from "../../src/portfolio/elliptical/pair.js";
import { isPositive, polynomial } from "../../src/portfolio/elliptical/polynomial.js";
import { radialRule } from "../../src/portfolio/elliptical/radial.js";
import { HYPERBOLIC, hyperbolicLogDensity } from "../../src/portfolio/hyperbolic/mixing.js";
import { normalMoment } from "../../src/portfolio/residuals.js";
import { RiskCalculator } from "../../src/portfolio/risk.js";
import { NudgedLaw, Tail } from "../../src/portfolio/tails.js";

const reference = JSON.parse(readFileSync(new URL("../fixtures/portfolio.json", import.meta.url), "utf8"));

const pairOf = (family, size) => (shape) => sphericalPair(ELLIPTICAL[family].pairSurvival(size, shape));
const tailOf = (family, shape, size, probability) =>
  new Tail(new NudgedLaw(pairOf(family, size), shape), probability);

/** The 99% risk under a covariance that stands still. */
function assess(
  innovations,
  shape,
  weights,
  { covariance = reference.covariance, mean = [0, 0, 0], market = 0 } = {},
) {
  const parameters = {
    kind: "dcc",
    mean: Float64Array.from(mean),
    variances: covariance.map((row, i) => ({ constant: row[i], reaction: 0, memory: 0, start: row[i] })),
    target: Float64Array.from(
      covariance.flatMap((row, i) =>
        row.slice(0, i + 1).map((cell, j) => cell / Math.sqrt(row[i] * covariance[j][j])),
      ),
    ),
    reaction: 0,
    memory: 0,
  };
  const calculator = new RiskCalculator({ covariance: parameters, innovations, shape, errors: null }, [0.99]);
  const { levels, contributions } = calculator.assess(
    createCovarianceFilter(parameters),
    Float64Array.from(weights),
    market,
  );
  return { var: levels[0].var.value, es: levels[0].es.value, covar: levels[0].covar.value, contributions };
}

describe("elliptical quantiles", () => {
  it.each([
    ["student-t", [0.1], 0.05, 1.621115, 1.941187],
    ["student-t", [0.1], 0.01, 2.471991, 3.445403],
    ["normal-mixture", [0.05, 0.246], 0.05, 1.605862, 1.859542],
    ["normal-mixture", [0.05, 0.246], 0.01, 2.387667, 3.86973],
    ["normal", [], 0.01, 2.326348, 2.326348],
  ])("of %s %j at %f match the known quantile and CoVaR", (family, shape, probability, loss, covar) => {
    const tail = tailOf(family, shape, 5, probability);
    expect(Math.abs(tail.var.value - loss)).toBeLessThan(1e-6);
    expect(Math.abs(tail.covar(0).value - covar)).toBeLessThan(1e-6);
  });

  it.each(reference.elliptical)("of $family $shape with $size assets match SciPy's integrals", (expected) => {
    const tail = tailOf(expected.family, expected.shape, expected.size, 0.01);
    expect(tail.var.value).toBeCloseTo(expected.var, 6);
    expect(tail.es.value).toBeCloseTo(expected.es, 6);
    expect(tail.covar(0).value).toBeCloseTo(expected.covar, 6);
  });

  it.each([2.2, 4, 10])("give the closed-form ES of a t with %f degrees", (degrees) => {
    const tail = tailOf("student-t", [1 / degrees], 2, 0.01);
    const density = Math.exp(ELLIPTICAL["student-t"].logDensity(1, [1 / degrees])(tail.var.value ** 2));
    expect(tail.es.value).toBeCloseTo(
      (density * (degrees - 2 + tail.var.value ** 2)) / (degrees - 1) / 0.01,
      8,
    );
  });

  it.each([
    [-0.95, 0.05],
    [-0.4, 0.05],
    [0.5, 0.05],
    [0.99, 0.05],
    [0.5, 0.5],
    [-0.4, 0.01],
  ])(
    "put the right mass below the CoVaR at a correlation of %f and a market probability of %f",
    (correlation, distress) => {
      const tail = new Tail(new NudgedLaw(pairOf("student-t", 2), [0.2]), 0.05, distress);
      const covar = tail.covar(correlation).value;
      const logDensity = ELLIPTICAL["student-t"].logDensity(2, [0.2]);
      const below = (market) => {
        const edge = (-covar - correlation * market) / Math.sqrt(1 - correlation ** 2);
        return integrate((own) => Math.exp(logDensity(market ** 2 + own ** 2)), -Infinity, edge, 1e-9);
      };
      expect(
        integrate(below, -Infinity, -tailOf("student-t", [0.2], 2, distress).var.value, 1e-8),
      ).toBeCloseTo(0.05 * distress, 9);
    },
  );

  it("give a portfolio that is the market, or its mirror, the market's own deeper quantiles", () => {
    const tail = tailOf("student-t", [0.2], 2, 0.01);
    expect(tail.covar(1).value).toBeCloseTo(tailOf("student-t", [0.2], 2, 1e-4).var.value, 6);
    expect(tail.covar(-1).value).toBeCloseTo(-tailOf("student-t", [0.2], 2, 0.01 * 0.99).var.value, 6);
  });

  it.each([
    ["student-t", [0.15]],
    ["normal-mixture", [0.1, 0.3]],
    ["polynomial", [2.5, -1]],
    ["kotz", [0.3]],
  ])("of %s move with the shape and the correlation as their gradients say", (family, shape) => {
    const measures = (at, correlation) => {
      const tail = tailOf(family, at, 5, 0.01);
      return [tail.var, tail.es, tail.covar(correlation)];
    };
    const base = measures(shape, 0.6);
    for (const index of shape.keys()) {
      const [down, up] = [-1e-3, 1e-3].map((step) => measures(shape.with(index, shape[index] + step), 0.6));
      for (const [k, { gradient }] of base.entries())
        expect(gradient[index]).toBeCloseTo((up[k].value - down[k].value) / 2e-3, 2);
    }
    expect(base[2].byCorrelation).toBeCloseTo(
      (measures(shape, 0.601)[2].value - measures(shape, 0.599)[2].value) / 2e-3,
      2,
    );
  });
});

describe("elliptical densities", () => {
  it.each([
    ["normal", []],
    ["student-t", [0.1]],
    ["kotz", [0.4]],
    ["kotz", [-0.2]],
    ["normal-mixture", [0.05, 0.25]],
    ["polynomial", [2.9, -1]],
  ])("of %s %j have unit mass and variance, and the moments that they claim", (name, shape) => {
    const family = ELLIPTICAL[name];
    const { distances, expectProduct } = radialRule(family, 5, shape);
    const ratio = (order) =>
      expectProduct(
        distances.map((x) => x ** order),
        distances.map(() => 1),
      ) / normalMoment(5, order);
    expect([0, 1].map(ratio)).toEqual([expect.closeTo(1, 8), expect.closeTo(1, 8)]);
    for (const order of [2, 3]) expect(ratio(order)).toBeCloseTo(family.momentRatio(5, shape, order), 8);
    expect(family.fromMoments(5, ratio(2), ratio(3))).toEqual(shape.map((value) => expect.closeTo(value, 6)));
  });

  it("keep the polynomial expansion positive right up to the edge of its region, and no further", () => {
    for (const size of [1, 2, 5, 30]) {
      const region = polynomial.region(size);
      const lowest = (shape) => {
        const logDensity = polynomial.logDensity(size, shape);
        const logNormal = ELLIPTICAL.normal.logDensity(size, []);
        return Math.min(
          ...Array.from(
            { length: 4000 },
            (_, i) => logDensity((i * size) / 200) - logNormal((i * size) / 200),
          ),
        );
      };
      for (const angle of [0.05, 0.5, 1, 1.6, 2.4, 3.1]) {
        expect(lowest(region.toShape([angle, 0.999]))).toBeGreaterThan(-20);
        expect(lowest(region.toShape([angle, 1.02]))).toBeLessThan(-600);
      }
      expect([size, 1.01 * size, -0.01].map((second) => isPositive(size, [0.999 * second, 0]))).toEqual([
        true,
        false,
        false,
      ]);
    }
  });
});

describe("the generalised hyperbolic", () => {
  it.each(reference.scalar)(
    "has SciPy's density for $family $shape with skew $skew",
    ({ family, shape, skew, points, logDensities }) => {
      const logDensity = hyperbolicLogDensity(1, HYPERBOLIC[family].mixing(shape));
      for (const [i, x] of points.entries())
        expect(logDensity(x * x, skew * x, skew * skew)).toBeCloseTo(logDensities[i], 9);
    },
  );

  it.each(reference.vector)(
    "has the density and risk of its normal mixture for $family $shape",
    (expected) => {
      const { family, shape, points } = expected;
      const { covariance, skew, weights } = reference;
      const sigma = new Matrix(covariance);
      const halfLogDeterminant = new CholeskyDecomposition(sigma).lowerTriangularMatrix
        .diag()
        .reduce((sum, x) => sum + Math.log(x), 0);
      const logDensity = hyperbolicLogDensity(3, HYPERBOLIC[family].mixing(shape));
      for (const [i, x] of points.entries()) {
        const distance = dot(x, solve(sigma, Matrix.columnVector(x)).getColumn(0));
        const square = dot(
          skew,
          covariance.map((row) => dot(row, skew)),
        );
        expect(logDensity(distance, dot(skew, x), square) - halfLogDeterminant).toBeCloseTo(
          expected.logDensities[i],
          9,
        );
      }
      const risk = assess(family, [...shape, ...skew], weights);
      for (const measure of ["var", "es", "covar"]) expect(risk[measure]).toBeCloseTo(expected[measure], 6);
    },
  );

  it("is Student t when it is the asymmetric t without skew", () => {
    const [skewed, plain] = [
      assess("asymmetric-t", [0.2, 0, 0, 0], [1, -2, 1]),
      assess("student-t", [0.2], [1, -2, 1]),
    ];
    for (const measure of ["var", "es", "covar"]) expect(skewed[measure]).toBeCloseTo(plain[measure], 7);
  });

  it("stays finite for 200 assets and a shock far out, where the Bessel functions overflow", () => {
    const logDensity = hyperbolicLogDensity(200, HYPERBOLIC.gh.mixing([-40, 0.01]));
    for (const distance of [1e-9, 200, 1e9]) expect(logDensity(distance, 0, 1e-12)).toBeLessThan(Infinity);
    expect(logDensity(200, 0, 1e-12)).toBeCloseTo(ELLIPTICAL["student-t"].logDensity(200, [1 / 80])(200), 4);
  });
});

describe("contributions", () => {
  it.each([
    ["student-t", [0.2]],
    ["nig", [1.5, -0.4, 0.15, 0.3]],
  ])("under %s are each weight times the risk's slope, and sum to the whole", (family, shape) => {
    const { weights } = reference;
    const at = (held) => assess(family, shape, held, { mean: [0.1, -0.2, 0.05] });
    const risk = at(weights);
    for (const measure of ["var", "es"]) {
      expect(risk.contributions[measure].reduce((sum, part) => sum + part)).toBeCloseTo(risk[measure], 10);
      for (const [asset, weight] of weights.entries()) {
        const [down, up] = [0.999, 1.001].map((factor) => at(weights.with(asset, factor * weight))[measure]);
        expect(risk.contributions[measure][asset]).toBeCloseTo((up - down) / 0.002, 4);
      }
    }
  });
});
