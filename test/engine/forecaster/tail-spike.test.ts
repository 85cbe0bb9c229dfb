import { describe, expect, it } from "vitest";
import { spikeThreshold } from "../../../src/engine/alerts/tail-spike.js";

describe("the threshold of tail-spike", () => {
  it("is 1.6 times an ordinary tail's normal heaviness", () => {
    expect(spikeThreshold(undefined, 1 / 6, true)).toBeCloseTo(1.6 / 6, 12);
    expect(spikeThreshold(undefined, 0.8, false)).toBeCloseTo(1.28, 12);
  });

  it("stays within reach of the heaviest tail that the default model allows", () => {
    expect(spikeThreshold(undefined, 1 / 3, true)).toBeLessThan(1 / 2);
  });

  it("stays well above a normal level that is heavier still", () => {
    expect(spikeThreshold(undefined, 1 / 2, true)).toBe(1.25 / 2);
  });

  it("is a configured ratio as it stands", () => {
    expect(spikeThreshold(3, 1 / 4, true)).toBe(3 / 4);
  });
});
