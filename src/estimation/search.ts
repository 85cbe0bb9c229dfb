import type { ParameterValues } from "../filter/filter.js";
import { namedValues } from "../filter/parameters.js";
import type { Range } from "../numerics/interpolation.js";
import { type Maximum, maximise } from "../numerics/maximise.js";
import { Posterior } from "./posterior.js";
import { firstStage, secondStageStarts } from "./starts.js";

/** Of the log-likelihood. The estimates are then within about a fiftieth of a standard error. */
const TOLERANCE = 2e-4;
/** A re-fit stops sooner, within about a tenth of a standard error. */
const WARM_TOLERANCE = 5e-3;
const EARLY_STAGE_TOLERANCE = 1;
const MAX_ITERATIONS = 120;

export interface Starts {
  /** Earlier estimates. Any parameter that they lack starts at its typical value. */
  readonly start?: ParameterValues;
  /** Search from the staged starts too, and keep the higher maximum. */
  readonly alsoAfresh?: boolean;
}

/** From earlier estimates if there are any, then from staged starts, then with caution, until one converges. */
export function findMaximum(posterior: Posterior, { start: earlier, alsoAfresh }: Starts): Maximum {
  const warm = (): Maximum[] =>
    earlier ? [climb(posterior, posterior.pointOf(earlier), WARM_TOLERANCE)] : [];
  const afresh = (): Maximum[] =>
    stagedStarts(posterior).map((start) => climb(posterior, posterior.pointOf(start)));
  const attempts = [
    ...(alsoAfresh ? [() => [...warm(), ...afresh()]] : [warm, afresh]),
    () => [climbCautiously(posterior)],
  ];
  const failures: Maximum[] = [];
  for (const attempt of attempts) {
    const found = attempt();
    const converged = found.filter((maximum) => maximum.converged);
    if (converged.length > 0) return highest(converged);
    failures.push(...found);
  }
  return highest(failures);
}

function stagedStarts({ spec, sample }: Posterior): ParameterValues[] {
  const simpler = firstStage(spec);
  if (!simpler) return [{}];
  const posterior = new Posterior(simpler, sample);
  const { point } = climbCautiously(posterior, EARLY_STAGE_TOLERANCE);
  return secondStageStarts(spec, namedValues(posterior.likelihood.model, posterior.parametersAt(point)));
}

/**
 * Where a state moves against its score, or far too fast, the filter is not invertible: the likelihood is
 * rough there and has no maximum to find. This settles the levels before it frees the dynamics, and
 * keeps every persistence and response at or above 0.
 */
function climbCautiously(posterior: Posterior, tolerance: number = TOLERANCE): Maximum {
  const start = posterior.pointOf({});
  const restrict = (pattern: RegExp, narrow: (range: Range, i: number) => Range): Range[] =>
    posterior.likelihood.model.parameters.map(({ name }, i) =>
      pattern.test(name) ? narrow(posterior.bounds[i]!, i) : posterior.bounds[i]!,
    );
  const held = restrict(/\.(persistence|response|laggedResponse|leverage)$/, (_, i) => [
    start[i]!,
    start[i]!,
  ]);
  const forward = restrict(/\.(persistence|response)$/, ([low, high]) => [
    Math.min(Math.max(low, 0), high),
    high,
  ]);
  return climb(posterior, climb(posterior, start, EARLY_STAGE_TOLERANCE, held).point, tolerance, forward);
}

function climb(
  posterior: Posterior,
  start: readonly number[],
  tolerance: number = TOLERANCE,
  bounds: readonly Range[] = posterior.bounds,
): Maximum {
  return maximise(posterior, start, { bounds, tolerance, maxIterations: MAX_ITERATIONS });
}

/** Two searches that reach one maximum differ by rounding, which must not decide between them. */
function highest(found: readonly Maximum[]): Maximum {
  return found.reduce((best, next) => (next.value > best.value + 10 * TOLERANCE ? next : best));
}
