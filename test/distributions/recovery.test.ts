import { describe, expect, it } from "vitest";
import { tailsOf } from "../../src/diagnostics/tails.js";
import { FAMILIES } from "../../src/distributions/registry.js";
import { fitModel } from "../../src/estimation/fit.js";
import { traceModel } from "../../src/estimation/trace.js";
import { createFilter, typicalParameters } from "../../src/filter/create-filter.js";
import { resolveModel } from "../../src/filter/presets.js";
import { simulate } from "../../src/filter/simulate.js";
import { seededRandom } from "../../src/numerics/random.js";
import { chiSquaredSurvival } from "../../src/numerics/test-distributions.js";

/** The last part of the conformance suite. The truth is moved well away from where a fit starts. */
describe.each([...FAMILIES])("%s", (name, family) => {
  const base = { family: name, location: { dynamics: family.support === "positive" ? "zero" : "constant" } };
  const { name: first, group } = family.shapes[tailsOf(family)[0].indices[0]];
  const tied = Object.fromEntries(family.shapes.map((shape) => [shape.group ?? shape.name, "estimated"]));
  const moving = {
    ...base,
    shapes: { ...tied, [group ?? first]: { dynamics: "qar", scaling: "inverse-root", maxStep: 0.7 } },
  };

  it.each([
    ["constant shapes", base],
    ["a moving shape", moving],
  ])("a fit recovers the parameters of a simulation with %s", (_, choice) => {
    const model = resolveModel(choice);
    const shifted = ([key, value]) => {
      if (key.endsWith("persistence")) return [key, 0.94];
      if (key.endsWith("response")) return [key, 0.08];
      if (key === "location") return [key, 0.002];
      return [key, key === "skew" ? value - 0.08 : value * 0.75];
    };
    const truth = Object.fromEntries(Object.entries(typicalParameters(model, 0.01)).map(shifted));
    const observations = simulate(createFilter(model, truth), 6000, seededRandom(name));
    const fit = fitModel(model, { observations });
    expect(fit.converged).toBe(true);
    // Over the hundred or so estimates in this file, chance passes 4.4 standard errors once in a thousand.
    for (const [key, { estimate, standardError }] of Object.entries(fit.parameters)) {
      expect(Math.abs(estimate - truth[key]), key).toBeLessThan(4.4 * standardError);
    }
    const { logLikelihoods } = traceModel(model, truth, { observations });
    const ratio = 2 * logLikelihoods.reduce((gain, value) => gain - value, fit.logLikelihood);
    expect(ratio).toBeGreaterThan(0);
    expect(chiSquaredSurvival(ratio, fit.freeParameters)).toBeGreaterThan(1e-4);
  });
});
