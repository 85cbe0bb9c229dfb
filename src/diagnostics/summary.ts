import type { FitResult } from "../estimation/fit.js";
import type { Sample } from "../estimation/sample.js";
import { FittedPath } from "./fitted-path.js";
import { invertibilityTests } from "./tests/conditions.js";
import { scaleAndLocationTests } from "./tests/residual-tests.js";
import type { SpecificationTest } from "./tests/specification-test.js";
import { tailScoreTests } from "./tests/tail-tests.js";

/** The tests that need no further fit. In all of them a small p-value speaks against the model. */
export function summariseDiagnostics(fit: FitResult, sample: Sample): SpecificationTest[] {
  const path = new FittedPath(fit, sample);
  return [...tailScoreTests(path), ...scaleAndLocationTests(path), ...invertibilityTests(path)];
}
