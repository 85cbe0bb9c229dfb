import { describe, expect, it } from "vitest";
import { Idleness } from "../../../src/engine/forecaster/idleness.js";

const zeros = (count) => new Array(count).fill(0);
const moves = (count) => Array.from({ length: count }, (_, index) => (index % 2 ? 1 : -1));

function having(...observations) {
  const idleness = new Idleness();
  for (const observation of observations.flat()) idleness.admits(observation);
  const restored = new Idleness();
  restored.loadState(idleness.saveState());
  return restored;
}

describe("zero returns that reach the filter", () => {
  it.each([
    ["four at the start", [], 4],
    ["four however many moves came before", moves(100), 4],
    ["one for four moves, once those are spent", [...zeros(4), ...moves(5)], 1],
    ["one for every two usual moves in a jump", [...moves(10), 14], 7],
    ["twenty at most", [...moves(10), 1000], 20],
    // The usual move becomes 1 + (101 − 1) / 100 = 2.
    ["fewer once jumps are usual", [...moves(10), 101, ...zeros(20), 25], 6],
  ])("are %s", (_, before, expected) => {
    const idleness = having(before);
    expect(zeros(50).filter((zero) => idleness.admits(zero))).toHaveLength(expected);
  });
});

describe("the share of idle bars", () => {
  it("is an exponential mean with a weight of 0.02", () => {
    expect(having(zeros(4)).share).toBe(0);
    expect(having(zeros(4 + 3), moves(2)).share).toBeCloseTo((1 - 0.98 ** 3) * 0.98 ** 2, 12);
  });

  it("counts ten bars of a halt, and ten of the next", () => {
    const first = 1 - 0.98 ** 10;
    expect(having(zeros(500)).share).toBeCloseTo(first, 12);
    expect(having(zeros(500), 1, zeros(500)).share).toBeCloseTo(1 - (1 - 0.98 * first) * 0.98 ** 10, 12);
  });

  it("stops at three in four", () => {
    expect(having(moves(50).flatMap((move) => [move, ...zeros(10)])).share).toBe(0.75);
  });

  it("is nothing once it is below one in ten thousand", () => {
    // 0.02 × 0.98ⁿ passes 0.0001 at n = 263.
    expect(having(zeros(5), moves(263)).share).toBeGreaterThan(0);
    expect(having(zeros(5), moves(264)).share).toBe(0);
  });
});
