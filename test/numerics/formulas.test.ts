import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { compileFunction, compileProgram, inRegisters } from "../../src/numerics/compile.js";
import { derivative, gradient } from "../../src/numerics/derivatives.js";
import { lift, variable } from "../../src/numerics/expression.js";
import { LOG_GAMMA, scaledLog1p } from "../../src/numerics/special.js";

/** Each operation as a formula and as plain arithmetic, smooth and finite for all arguments. */
const OPERATIONS = [
  [(a, b) => a.plus(b), (a, b) => a + b],
  [(a, b) => a.minus(b), (a, b) => a - b],
  [(a, b) => a.times(b), (a, b) => a * b],
  [(a, b) => a.over(b.square().plus(1)), (a, b) => a / (b * b + 1)],
  [(a) => a.negate(), (a) => -a],
  [(a) => a.tanh().exp(), (a) => Math.exp(Math.tanh(a))],
  [(a) => a.square().plus(2).sqrt().log(), (a) => Math.log(Math.sqrt(a * a + 2))],
  [(a) => a.ifAtMost(0, a.square().times(a), 0), (a) => Math.min(a, 0) ** 3],
];
const LEAVES = [0, 1, -1, 0.3];

const recipes = fc.array(fc.tuple(fc.nat(OPERATIONS.length - 1), fc.nat(30), fc.nat(30)), {
  minLength: 1,
  maxLength: 9,
});
const coordinate = fc.integer({ min: -150, max: 150 }).map((hundredths) => hundredths / 100);

function follow(recipe, leaves, kind) {
  const made = [...leaves];
  for (const [operation, i, j] of recipe) {
    made.push(OPERATIONS[operation][kind](made.at(-1 - (i % 3)), made[j % made.length]));
  }
  return made.at(-1);
}

describe("a compiled formula", () => {
  it("equals plain arithmetic, and both modes of differentiation equal its finite differences", () => {
    const property = fc.property(recipes, fc.tuple(coordinate, coordinate, coordinate), (recipe, point) => {
      const variables = point.map(() => variable());
      const output = follow(recipe, [...LEAVES.map(lift), ...variables], 0);
      const forward = variables.map((by) => derivative(output, by));
      const reverse = gradient([{ output, weight: lift(1) }], variables, new Set(variables.slice(1)));
      const [value, ...slopes] = compileFunction(variables, [output, ...forward, ...reverse])(...point);
      const plain = (at) => follow(recipe, [...LEAVES, ...at], 1);
      const size = 1 + Math.abs(value);
      expect(Math.abs(value - plain(point))).toBeLessThan(1e-12 * size);
      for (const [k, slope] of slopes.entries()) {
        const moved = (step) => plain(point.with(k % 3, point[k % 3] + step));
        expect(Math.abs(slope - (moved(1e-6) - moved(-1e-6)) / 2e-6)).toBeLessThan(1e-6 * size);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  it.each([
    ["a smooth function is read from a table", (x) => x.plus(3).through(LOG_GAMMA), 1e-9],
    ["one with a kink is computed exactly", (x) => x.exp().atMost(1.7), 1e-15],
  ])("of a bounded variable: %s", (_, formula, tolerance) => {
    const [x, factor] = [variable(), variable()];
    const output = formula(x).times(factor.exp());
    const { prepare, routines } = compileProgram({
      parameters: [factor],
      registers: 2,
      ranges: new Map([[x, [-0.5, 2]]]),
      routines: { run: { inputs: inRegisters([x], 0), outputs: inRegisters([output], 1) } },
    });
    const registers = prepare([0.2]);
    const exact = compileFunction([x, factor], [output]);
    for (let step = 0; step <= 500; step++) {
      registers[0] = step / 200 - 0.5;
      routines.run(registers);
      expect(Math.abs(registers[1] - exact(registers[0], 0.2)[0])).toBeLessThan(tolerance);
    }
  });

  it.each([0, 1e-12, 1e-7])("keeps the derivatives of ln(1 + rate·x)/rate at a rate of %s", (at) => {
    const [rate, x] = [variable(), variable()];
    const first = derivative(scaledLog1p(rate, x), rate);
    const [slope, bend] = compileFunction([rate, x], [first, derivative(first, rate)])(at, 3);
    expect(slope).toBeCloseTo(-9 / 2 + 18 * at, 10);
    expect(bend).toBeCloseTo(18 - 121.5 * at, 10);
  });
});
