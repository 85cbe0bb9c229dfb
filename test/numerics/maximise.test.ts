import { Matrix } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { maximise } from "../../src/numerics/maximise.js";

const FREE = [-Infinity, Infinity];

/** Minus Rosenbrock's function of (x, y / unit), with its Gauss-Newton curvature. */
function valley(unit = 1) {
  let [x, y] = [0, 0];
  return {
    value(point) {
      [x, y] = [point[0], point[1] / unit];
      return -((1 - x) ** 2) - 100 * (y - x * x) ** 2;
    },
    gradient: () => [2 * (1 - x) + 400 * x * (y - x * x), (-200 * (y - x * x)) / unit],
    curvature: () =>
      new Matrix([
        [2 + 800 * x * x, (-400 * x) / unit],
        [(-400 * x) / unit, 200 / unit ** 2],
      ]),
  };
}

const search = (bounds, maxIterations = 200) => ({ bounds, tolerance: 1e-14, maxIterations });

describe("maximise", () => {
  it("follows a curved valley to its end", () => {
    const { point, converged } = maximise(valley(), [-1.2, 1], search([FREE, FREE]));
    expect(converged).toBe(true);
    expect(point).toEqual([expect.closeTo(1, 2), expect.closeTo(1, 2)]);
  });

  it("ends exactly on a bound that is in the way", () => {
    const { point, converged } = maximise(valley(), [-1.2, 1], search([[-2, 0.5], FREE]));
    expect(converged).toBe(true);
    expect(point).toEqual([0.5, expect.closeTo(0.25, 6)]);
  });

  it("takes the same path whatever a coordinate's units, and says when it ran out of steps", () => {
    const [plain, stretched] = [1, 1e8].map((unit) =>
      maximise(valley(unit), [-1.2, unit], search([FREE, FREE], 6)),
    );
    expect(plain.converged).toBe(false);
    expect(stretched.point[1] / 1e8).toBeCloseTo(plain.point[1], 8);
  });

  it("does not claim a maximum where the objective is not a number", () => {
    expect(maximise({ ...valley(), value: () => Number.NaN }, [0, 0], search([FREE, FREE])).converged).toBe(
      false,
    );
  });
});
