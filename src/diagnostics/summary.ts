import type { FitResult } from "../estimation/fit.js";
import type { Sample } from "../estimation/sample.js";
import { invertibilityTests } from "./conditions.js";
import { FittedPath } from "./fitted-path.js";
import { scaleAndLocationTests } from "./residual-tests.js";
import type { SpecificationTest } from "./specification-test.js";
import { tailScoreTests } from "./tail-tests.js";

/** The tests that need no further fit. In all of them a small p-value speaks against the model. */
export function summariseDiagnostics(fit: FitResult, sample: Sample): SpecificationTest[] {
  const path = new FittedPath(fit, sample);
  return [...tailScoreTests(path), ...scaleAndLocationTests(path), ...invertibilityTests(path)];
}
