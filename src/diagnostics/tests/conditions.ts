/** The conditions under which the filter is stable and its estimates have their usual distribution. */
import { meanOf } from "../../estimation/sample.js";
import { stateJacobians } from "../../estimation/trace.js";
import { normalCdf } from "../../numerics/test-distributions.js";
import type { FittedPath } from "../fitted-path.js";
import { standardErrorOfMean } from "./serial-correlation.js";
import { describeTest, notApplicable, type SpecificationTest } from "./specification-test.js";

const PERSISTENCE = ".persistence";

/** One Wald test for each equation. The null is a unit root, so here a small p-value is good news. */
export function stationarityTests({ fit }: FittedPath): SpecificationTest[] {
  return Object.entries(fit.parameters)
    .filter(([name]) => name.endsWith(PERSISTENCE))
    .map(([name, { estimate, standardError }]) => {
      const equation = name.slice(0, -PERSISTENCE.length);
      const test = `stationarity.${equation}`;
      if (standardError === null)
        return notApplicable(test, `${name} is ${estimate.toFixed(4)} with no standard error`);
      const statistic = Math.abs(estimate);
      const detail = `half-life ${(Math.log(0.5) / Math.log(statistic)).toFixed(1)} observations`;
      return describeTest(
        test,
        { statistic, pValue: normalCdf((statistic - 1) / standardError), detail },
        {
          rejected: `The ${equation} equation returns to its long-run level`,
          kept: `The ${equation} equation cannot be told from a random walk`,
        },
      );
    });
}

/**
 * Invertibility is a negative top Lyapunov exponent: the filter forgets where it started. Contraction is
 * Harvey's E[X²] < 1, with X the slope of a state's next value in its present one; by Cauchy-Schwarz it
 * also gives Ayala et al.'s conditions on products. The null is that the condition holds.
 */
export function invertibilityTests(path: FittedPath): SpecificationTest[] {
  const { states, jacobians } = stateJacobians(path.fit.model, path.values, path.sample);
  const size = states.length;
  if (size === 0) return [];
  const contractions = states.flatMap((state, index) => {
    if (!(state + PERSISTENCE in path.values)) return [];
    const squares = new Float64Array(path.count).map(
      (_, t) => jacobians[(t * size + index) * size + index]! ** 2,
    );
    return meanBelow(`contraction.${state}`, squares, 1, {
      holds: `Errors in the ${state} equation die out, as its standard errors require`,
      fails: `Errors in the ${state} equation need not die out, so its standard errors are unreliable`,
    });
  });
  const invertibility = meanBelow("invertibility", logGrowth(jacobians, size), 0, {
    holds: "The filter forgets its starting point",
    fails: "The filter does not forget its starting point, so its forecasts cannot be trusted",
  });
  return [invertibility, ...contractions];
}

function meanBelow(
  name: string,
  series: Float64Array,
  limit: number,
  says: { holds: string; fails: string },
): SpecificationTest {
  const statistic = meanOf(series);
  const pValue = normalCdf((limit - statistic) / standardErrorOfMean(series));
  const reading = statistic < limit ? says.holds : says.fails;
  return describeTest(
    name,
    { statistic, pValue, detail: `must be below ${limit}` },
    { rejected: reading, kept: reading },
  );
}

/** The log of the factor by which each step stretches a small error in the state. */
function logGrowth(jacobians: Float64Array, size: number): Float64Array {
  const error = new Float64Array(size).fill(1 / Math.sqrt(size));
  const next = new Float64Array(size);
  return new Float64Array(jacobians.length / size ** 2).map((_, t) => {
    let squares = 0;
    for (let row = 0; row < size; row++) {
      // A state held at a limit forgets at once, and a trace of error lets the others still be measured.
      let total = 1e-12;
      for (let column = 0; column < size; column++)
        total += jacobians[(t * size + row) * size + column]! * error[column]!;
      next[row] = total;
      squares += total * total;
    }
    for (let row = 0; row < size; row++) error[row] = next[row]! / Math.sqrt(squares);
    return Math.log(squares) / 2;
  });
}
