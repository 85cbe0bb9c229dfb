/** The experiments behind the sizes and powers in docs/diagnostics.md. */

import { FittedPath } from "../../src/diagnostics/fitted-path.js";
import { invertibilityTests, stationarityTests } from "../../src/diagnostics/tests/conditions.js";
import { momentTests } from "../../src/diagnostics/tests/moment-tests.js";
import { scaleAndLocationTests } from "../../src/diagnostics/tests/residual-tests.js";
import { restrictionsOn, restrictionTests } from "../../src/diagnostics/tests/shape-tests.js";
import { fixedTailTests, tailScoreTests } from "../../src/diagnostics/tests/tail-tests.js";
import { vuongTest } from "../../src/diagnostics/tests/vuong.js";
import { fitModel } from "../../src/estimation/fit.js";
import { createFilter } from "../../src/filter/create-filter.js";
import { resolveModel } from "../../src/filter/presets.js";
import { simulate } from "../../src/filter/simulate.js";
import { seededRandom } from "../../src/numerics/random.js";

/** Palumbo's section 3.2. */
const SCALE = { location: 0, logScale: -4.7, "scale.persistence": 0.985, "scale.response": 0.03 };
const withShapes = (shapes) => resolveModel({ preset: "beta-t-egarch", shapes });
const FIXED = withShapes({});
const MOVING = withShapes({ tail: { dynamics: "qar" } });
const GED = withShapes({ tail: "infinite", peakedness: "estimated" });

const fixedTail = (index, changes = {}) => ({
  model: FIXED,
  values: { ...SCALE, "tail.inverseIndex": 1 / index, ...changes },
});
const movingTail = (index, response) => ({
  model: MOVING,
  values: { ...SCALE, "tail.level": Math.log(index), "tail.persistence": 0.99, "tail.response": response },
});

const onPath = (model, tests) => (sample) => tests(new FittedPath(fitModel(model, sample), sample));
const onShapes = (model, pattern, peakedness) => (sample) => {
  const fit = fitModel(model, sample);
  return restrictionsOn(model, peakedness)
    .filter(({ name }) => pattern.test(name))
    .flatMap((restriction) => restrictionTests(restriction, fit, sample));
};

export const EXPERIMENTS = {
  "size, fixed tail 8": {
    ...fixedTail(8),
    tests: onPath(FIXED, (path) => [
      ...fixedTailTests(path),
      ...scaleAndLocationTests(path),
      ...momentTests(path),
      ...invertibilityTests(path),
    ]),
  },
  "size, fixed tail 2": { ...fixedTail(2), tests: onPath(FIXED, fixedTailTests) },
  "size, moving tail 8 fitted": {
    ...movingTail(8, 0.01),
    tests: onPath(MOVING, (path) => [...tailScoreTests(path), ...momentTests(path)]),
  },
  "size, shapes of a t(8)": { ...fixedTail(8), tests: onShapes(FIXED, /^(?!.*fat)/) },
  "size, light tails": { model: GED, values: { ...SCALE, peakedness: 1.5 }, tests: onShapes(GED, /^fat/) },
  "size, joint test of a normal": {
    model: GED,
    values: { ...SCALE, peakedness: 2 },
    tests: onShapes(GED, /and-fat/, 2),
  },
  "size, joint test of a GED": {
    model: GED,
    values: { ...SCALE, peakedness: 1.5 },
    tests: onShapes(GED, /and-fat/, 1.5),
  },
  "size, unit root": {
    ...fixedTail(8, { "scale.persistence": 0.9999 }),
    tests: onPath(FIXED, stationarityTests),
  },
  // On symmetric data these two mirror images are equally wrong.
  "size, equal rivals": {
    ...fixedTail(8),
    tests(sample) {
      const [left, right] = [0.45, 0.55].map((skew) => fitModel(withShapes({ skew }), sample));
      return [vuongTest(left, right, sample)];
    },
  },
  "power, joint test of a normal on a t(20)": { ...fixedTail(20), tests: onShapes(GED, /and-fat/, 2) },
  "power, joint test of a normal on a GED": {
    model: GED,
    values: { ...SCALE, peakedness: 1.7 },
    tests: onShapes(GED, /and-fat/, 2),
  },
  "power, tail 2": { ...movingTail(2, 0.025), tests: onPath(FIXED, fixedTailTests) },
  "power, tail 8": { ...movingTail(8, 0.01), tests: onPath(FIXED, fixedTailTests) },
  "power, tail 15": { ...movingTail(15, 0.005), tests: onPath(FIXED, fixedTailTests) },
};

export function draw({ model, values }, count, seed) {
  return { observations: simulate(createFilter(model, values), count, seededRandom(seed)) };
}

/** By test: the p-values of the runs in which it applied. */
export function pValuesOf(name, count, runs) {
  const pValues = new Map();
  for (let run = 0; run < runs; run++) {
    for (const test of EXPERIMENTS[name].tests(draw(EXPERIMENTS[name], count, `${name} ${run}`))) {
      if (!pValues.has(test.name)) pValues.set(test.name, []);
      if (test.pValue !== null) pValues.get(test.name).push(test.pValue);
    }
  }
  return pValues;
}

export const rejectionRate = (pValues, level) => pValues.filter((p) => p < level).length / pValues.length;
