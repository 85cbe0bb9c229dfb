import { estimatesOf, type FitResult, fitModel } from "../estimation/fit.js";
import type { Sample } from "../estimation/sample.js";
import { modelOf } from "../filter/model.js";
import type { ModelSpec } from "../filter/specification.js";
import {
  dynamicInformation,
  type NamedMatrix,
  type NewsImpact,
  newsImpactCurve,
  staticInformation,
  type UnconditionalMoments,
  unconditionalMoments,
} from "./closed-forms.js";
import { invertibilityTests, stationarityTests } from "./conditions.js";
import { scaleAndLocationTests, tailBoxLjung, tailTests } from "./dynamics-tests.js";
import { FittedPath } from "./fitted-path.js";
import { momentTests } from "./moment-tests.js";
import { shapeTests } from "./shape-tests.js";
import { describeTest, type SpecificationTest } from "./specification-test.js";
import { tailsOf } from "./tails.js";
import { hasMovingShape, withConstantShapes, withMovingTail } from "./variants.js";
import { vuongTest } from "./vuong.js";

export interface DiagnoseOptions {
  /** For every portmanteau test, in place of the automatic choice. */
  readonly lags?: number;
  /** The value that the peakedness tests take as their null. */
  readonly peakedness?: number;
  /** The rival in Vuong's test. Without it, the same model with its tail held if it moves, and moving if not. */
  readonly against?: ModelSpec;
}

export interface Diagnosis extends FitResult {
  readonly tests: readonly SpecificationTest[];
  readonly information: { readonly static: NamedMatrix; readonly dynamic: NamedMatrix | null };
  readonly unconditionalMoments: UnconditionalMoments | null;
  readonly newsImpact: readonly NewsImpact[];
}

/** Every test and closed form. This takes about a dozen further fits. */
export function diagnose(fit: FitResult, sample: Sample, options: DiagnoseOptions = {}): Diagnosis {
  const { lags, peakedness, against } = options;
  const path = new FittedPath(fit, sample);
  const moves = hasMovingShape(fit.model);
  const variant = moves ? withConstantShapes(fit.model) : withMovingTail(fit.model);
  const twin = fitModel(variant, sample, moves ? { start: estimatesOf(fit.parameters) } : {});
  return {
    ...fit,
    tests: [
      ...(moves ? [fixedTailTest(twin, sample, lags)] : []),
      ...tailTests(path, lags),
      ...scaleAndLocationTests(path, lags),
      ...momentTests(path, lags),
      ...shapeTests(moves ? twin : fit, sample, peakedness),
      ...stationarityTests(path),
      ...invertibilityTests(path),
      vuongTest(fit, against ? fitModel(against, sample) : twin, sample),
    ],
    information: { static: staticInformation(path), dynamic: dynamicInformation(path) },
    unconditionalMoments: unconditionalMoments(path),
    newsImpact: newsImpactCurve(path),
  };
}

/** For a model whose shapes move: would constant ones have done? */
function fixedTailTest(constant: FitResult, sample: Sample, lags: number | undefined): SpecificationTest {
  const tail = tailsOf(modelOf(constant.model).family)[0]!;
  return describeTest("fixed-tail", tailBoxLjung(new FittedPath(constant, sample), tail, lags), {
    rejected:
      "Refitted with constant shapes the model misses movement in the tail, so a moving tail is needed",
    kept: "Refitted with constant shapes the model misses no movement in the tail, so a fixed tail may do",
  });
}
