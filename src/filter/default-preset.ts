import type { ModelSpecInput } from "./specification.js";

const TAILS = ["leftTail", "rightTail"];

function forEachTail<Value>(values: Record<string, Value>): Record<string, Value> {
  const entries = Object.entries(values);
  return Object.fromEntries(TAILS.flatMap((tail) => entries.map(([key, value]) => [tail + key, value])));
}

/** Palumbo's model with two moving tails, and the guards that make it safe to run unattended. */
export const DEFAULT_PRESET: ModelSpecInput = {
  scale: { components: 2, leverage: "centred", nonNegativeNews: true, burst: {}, range: {} },
  shapes: {
    ...forEachTail({
      "": { dynamics: "qar" as const, limits: [2, 100], maxStep: 0.7, lightFrom: 8, followsScale: true },
    }),
    peakedness: 2,
    skew: "estimated",
  },
  bounds: {
    // Many zero returns would otherwise pin a tail index at its limit of 2.
    ...forEachTail({ ".level": [Math.log(3), 4.5], ".persistence": [0, 0.995], ".followsScale": [0, 1] }),
    // A tail whose response was fitted at 0 could never raise an alert.
    ...forEachTail({ ".response": [0.005, 0.1] }),
    skew: [0.3, 0.7],
    "scale.persistence": [0.8, 0.9995],
    "scale2.persistence": [0, 0.99],
  },
  priors: {
    ...forEachTail({
      ".level": { mean: 1.8, sd: 0.7 },
      ".persistence": { mean: 0.9, sd: 0.1 },
      ".followsScale": { mean: 0.25, sd: 0.25 },
      ".response": { mean: 0.015, sd: 0.008 },
    }),
    location: { mean: 0, sd: 0.04 },
    skew: { mean: 0.5, sd: 0.02 },
    "scale.persistence": { mean: 0.993, sd: 0.006 },
    "scale.response": { mean: 0.04, sd: 0.01 },
    "scale.leverage": { mean: 0, sd: 0.007 },
    "scale2.persistence": { mean: 0.87, sd: 0.06 },
    "scale2.response": { mean: 0.015, sd: 0.02 },
    "scale2.leverage": { mean: 0.005, sd: 0.025 },
  },
};
