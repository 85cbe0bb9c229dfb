import type { FitResult } from "../estimation/fit.js";
import type { Sample } from "../estimation/sample.js";
import { invertibilityTests } from "./conditions.js";
import { quickTailTests, scaleAndLocationTests } from "./dynamics-tests.js";
import { FittedPath } from "./fitted-path.js";
import type { SpecificationTest } from "./specification-test.js";
import { tailsOf } from "./tails.js";

/** The tests that need no further fit. In all of them a small p-value speaks against the model. */
export function summariseDiagnostics(fit: FitResult, sample: Sample): SpecificationTest[] {
  const path = new FittedPath(fit, sample);
  return [
    ...tailsOf(path.family).flatMap((tail) => quickTailTests(path, tail)),
    ...scaleAndLocationTests(path),
    ...invertibilityTests(path),
  ];
}
