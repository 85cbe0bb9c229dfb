import type { ParameterValues } from "../filter/filter.js";
import { namedValues } from "../filter/parameters.js";
import { type Maximum, maximise } from "../numerics/maximise.js";
import { Posterior } from "./posterior.js";
import { firstStage, secondStageStarts } from "./starts.js";

/** Of the log-likelihood. The estimates are then within about a fiftieth of a standard error. */
const TOLERANCE = 2e-4;
const FIRST_STAGE_TOLERANCE = 1;
const MAX_ITERATIONS = 200;

/** From earlier estimates if there are any, and from scratch if there are none or that search fails. */
export function findMaximum(posterior: Posterior, earlier: ParameterValues | undefined): Maximum {
  const warm = earlier ? [climb(posterior, earlier, TOLERANCE)] : [];
  if (warm[0]?.converged) return warm[0];
  const found = [...warm, ...stagedStarts(posterior).map((start) => climb(posterior, start, TOLERANCE))];
  return found.reduce((best, next) => (isBetter(next, best) ? next : best));
}

function stagedStarts({ spec, sample }: Posterior): ParameterValues[] {
  const simpler = firstStage(spec);
  if (!simpler) return [{}];
  const posterior = new Posterior(simpler, sample);
  const { point } = climb(posterior, {}, FIRST_STAGE_TOLERANCE);
  return secondStageStarts(spec, namedValues(posterior.likelihood.model, posterior.parametersAt(point)));
}

function climb(posterior: Posterior, start: ParameterValues, tolerance: number): Maximum {
  const search = { bounds: posterior.bounds, tolerance, maxIterations: MAX_ITERATIONS };
  return maximise(posterior, posterior.pointOf(start), search);
}

/** Two searches that reach one maximum differ by rounding, which must not decide between them. */
function isBetter(next: Maximum, best: Maximum): boolean {
  if (next.converged !== best.converged)
    return next.converged ? next.value > best.value - 1 : next.value > best.value + 1;
  return next.value > best.value + 10 * TOLERANCE;
}
