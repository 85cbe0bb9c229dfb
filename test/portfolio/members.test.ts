import { Matrix } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { drawNormal, seededRandom } from "../../src/numerics/random.js";
import { assess } from "../../src/portfolio/members/assess.js";
import { diversify } from "../../src/portfolio/members/correlation.js";
import { BookLaw, quantilesFromLosses } from "../../src/portfolio/members/law.js";
import { spreadOf } from "../../src/portfolio/members/member.js";
import { provisionalModel } from "../../src/portfolio/model.js";
import { fittableSample } from "../../src/portfolio/sample.js";
import { riskFault } from "../../src/portfolio/vetting.js";

// SciPy's Student t: the quantiles at 95% and 99% with 10 and 4 degrees of freedom.
const T10 = [1.8124611228, 2.7637694581];
const T4 = [2.1318467863, 3.746947388];
const quantilesOf = (left, right) => [-left[1], -left[0], 0, ...right];
const lawOf = (quantiles, exposure = 1) => BookLaw.of([{ exposure, quantiles }], spreadOf(quantiles));

/** Shocks with a correlation of `beta` squared. */
function shocks(count, rows, beta) {
  const random = seededRandom("shocks");
  const common = Float32Array.from({ length: rows }, () => drawNormal(random));
  return Array.from({ length: count }, () =>
    common.map((move) => beta * move + Math.sqrt(1 - beta ** 2) * drawNormal(random)),
  );
}

describe("a portfolio's law", () => {
  it("is the Student t through its quantiles, with the sides swapped for a short", () => {
    const [long, short] = [1, -1].map((exposure) => lawOf(quantilesOf(T4, T10), exposure));
    expect([1 / long.left.heaviness, 1 / short.left.heaviness]).toEqual([
      expect.closeTo(4, 4),
      expect.closeTo(10, 4),
    ]);
    // SciPy: t(4).ppf(0.999), t(4).expect(lb=ppf(0.99), conditional=True) and t(10).std().
    expect(long.valueAtRisk(0.999)).toBeCloseTo(7.1731822, 4);
    expect(long.shortfall(0.99)).toBeCloseTo(5.2205842, 4);
    expect(lawOf(quantilesOf(T10, T10)).deviation).toBeCloseTo(1.118034, 5);
    const loss = { var: T4[1], es: 5.2205842 };
    expect(quantilesFromLosses(0.99, loss, loss)).toEqual(
      quantilesOf(T4, T4).map((each) => expect.closeTo(each, 4)),
    );
  });

  it("has the CoVaR of Amengual et al., and of the market itself the quantile at the level squared", () => {
    const law = lawOf(quantilesOf(T10, T10));
    expect(law.covar(0.95, 0) / law.deviation).toBeCloseTo(1.941187, 3);
    expect(law.covar(0.99, 0) / law.deviation).toBeCloseTo(3.445403, 3);
    expect(law.covar(0.99, 1, 0.9) / law.valueAtRisk(0.999)).toBeCloseTo(1, 3);
    expect(law.covar(0.99, 1) / law.valueAtRisk(0.9999)).toBeCloseTo(1, 3);
    expect(law.covar(0.99, -1) / -law.valueAtRisk(1 - 0.0099)).toBeCloseTo(1, 2);
  });
});

describe("the members' correlation", () => {
  it("gives the variance and its parts that the two correlation matrices give", () => {
    const columns = shocks(4, 300, 0.6);
    const risks = [2, -1, 0.5, 3];
    const holdings = columns.map((each, at) => ({
      shocks: each,
      spreads: each.map(() => 1),
      risk: risks[at],
    }));
    const [recent, long] = [0.94, 0.997].map((memory) => {
      let moments = Matrix.zeros(4, 4);
      for (let row = 0; row < 300; row++) {
        const shock = Matrix.columnVector(columns.map((each) => each[row]));
        moments = moments.mul(memory).add(shock.mmul(shock.transpose()));
      }
      const scales = Matrix.diag(moments.diag().map((each) => each ** -0.5));
      return scales.mmul(moments).mmul(scales);
    });
    const pulls = recent.add(long).div(2).mmul(Matrix.columnVector(risks)).to1DArray();
    const { parts } = diversify(holdings, new Float64Array(300).fill(1));
    expect([...parts]).toEqual(pulls.map((pull, at) => expect.closeTo(pull * risks[at], 3)));
  });

  it("is not worn away while a member is unobserved", () => {
    const hedge = (silentFrom) =>
      shocks(2, 900, 0.97).map((column, at) => {
        const spreads = column.map((_, row) => Number(at === 0 || row < silentFrom));
        const track = { shocks: column.map((shock, row) => shock * spreads[row]), spreads };
        return { exposure: at === 0 ? 1 : -1, quantiles: quantilesOf(T10, T10), track };
      });
    const [whole, halted] = [900, 500].map((from) => assess(hedge(from), null).law.valueAtRisk(0.99));
    expect(whole / T10[1]).toBeCloseTo(Math.sqrt(2 - 2 * 0.97 ** 2), 1);
    expect(Math.abs(halted / whole - 1)).toBeLessThan(0.2);
  });
});

describe("the papers' models", () => {
  const sample = shocks(3, 2000, 0.8).map((column) => Float64Array.from(column, (shock) => 0.01 * shock));

  it("keep every bar when a member is delisted, with its variance and correlation", () => {
    const cut = [
      ...sample.slice(0, 2),
      sample[2].map((value, bar) => (bar < 500 ? value : Number.NaN)),
      sample[0].map(() => Number.NaN),
    ];
    const fittable = fittableSample(["A", "B", "GONE", "NEW"], cut);
    const [first, , gone] = fittable.sample.map((series) => series.slice(500));
    const mean = (terms) => terms.reduce((sum, term) => sum + term) / terms.length / 1e-4;
    expect([fittable.assets, first]).toEqual([["A", "B", "GONE"], sample[0].slice(500)]);
    expect(Math.abs(mean(gone.map((value) => value ** 2)) - 1)).toBeLessThan(0.15);
    expect(Math.abs(mean(gone.map((value, bar) => value * first[bar])) - 0.64)).toBeLessThan(0.12);
  });

  it("refuse an absurd shape, and a VaR above what can be lost", () => {
    const model = provisionalModel(sample);
    const wild = sample.map((series) => series.map((value) => 100 * value));
    expect(riskFault(model, sample)).toBeNull();
    expect(riskFault({ ...model, shape: [1 / 2.2] }, sample)).toContain("shape is absurd");
    expect(riskFault(provisionalModel(wild), wild)).toContain("more than can be lost");
  });
});
