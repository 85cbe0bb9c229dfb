import { Likelihood } from "../../src/estimation/likelihood.js";
import type { Sample } from "../../src/estimation/sample.js";
import type { ParameterValues } from "../../src/filter/filter.js";
import { modelOf } from "../../src/filter/model.js";
import { parameterVector } from "../../src/filter/parameters.js";
import type { ModelSpec } from "../../src/filter/specification.js";

/** For each estimated parameter, the derivative of each observation's log density, through the recursion. */
export function parameterScores(
  spec: ModelSpec,
  values: ParameterValues,
  sample: Sample,
): { names: string[]; scores: Float64Array[] } {
  const model = modelOf(spec);
  const likelihood = new Likelihood(model, sample);
  likelihood.evaluate(parameterVector(model, values));
  const estimated = [...likelihood.model.parameters.entries()].filter(
    ([, { meanOfCovariate }]) => meanOfCovariate === undefined,
  );
  const scores = estimated.map(() => new Float64Array(sample.observations.length));
  likelihood.forEachScore((row, _, t) => {
    for (let i = 0; i < scores.length; i++) scores[i]![t] = row[estimated[i]![0]]!;
  });
  return { names: estimated.map(([, { name }]) => name), scores };
}
