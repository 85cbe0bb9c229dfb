import { estimatesOf, type FitResult, fitModel } from "../estimation/fit.js";
import type { Sample } from "../estimation/sample.js";
import { modelOf } from "../filter/model.js";
import { checkRange } from "../filter/model-parts.js";
import { type ModelSpec, observesValues } from "../filter/specification.js";
import { InputError } from "../input-error.js";
import { FittedPath } from "./fitted-path.js";
import { dynamicInformation, type NamedMatrix, staticInformation } from "./information.js";
import {
  type NewsImpact,
  newsImpactCurve,
  type UnconditionalMoments,
  unconditionalMoments,
} from "./long-run.js";
import { invertibilityTests, stationarityTests } from "./tests/conditions.js";
import { momentTests } from "./tests/moment-tests.js";
import { scaleAndLocationTests } from "./tests/residual-tests.js";
import { restrictionsOn, restrictionTests } from "./tests/shape-tests.js";
import type { SpecificationTest } from "./tests/specification-test.js";
import { fixedTailTests, tailScoreTests } from "./tests/tail-tests.js";
import { vuongTest } from "./tests/vuong.js";
import { hasMovingShape, withConstantShapes, withMovingTail } from "./variants.js";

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
  checkOptions(fit, options);
  const path = new FittedPath(fit, sample);
  const moves = hasMovingShape(fit.model);
  const variant = moves ? withConstantShapes(fit.model) : withMovingTail(fit.model);
  const twin = fitModel(variant, sample, moves ? { start: estimatesOf(fit.parameters) } : {});
  const constant = moves ? twin : fit;
  return {
    ...fit,
    tests: [
      ...fixedTailTests(moves ? new FittedPath(twin, sample) : path, lags),
      ...(moves ? tailScoreTests(path, lags) : []),
      ...scaleAndLocationTests(path, lags),
      ...momentTests(path, lags),
      ...restrictionsOn(constant.model, peakedness).flatMap((restriction) =>
        restrictionTests(restriction, constant, sample),
      ),
      ...stationarityTests(path),
      ...invertibilityTests(path),
      vuongTest(fit, against ? fitModel(against, sample) : twin, sample),
    ],
    information: { static: staticInformation(path), dynamic: dynamicInformation(path) },
    unconditionalMoments: unconditionalMoments(path),
    newsImpact: newsImpactCurve(path),
  };
}

function checkOptions(
  { model, observations }: FitResult,
  { lags, peakedness, against }: DiagnoseOptions,
): void {
  if (lags !== undefined && 4 * lags > observations) {
    throw new InputError(`${lags} lags need ${4 * lags} observations, and there are ${observations}`);
  }
  if (against && observesValues(against) !== observesValues(model)) {
    throw new InputError(
      `${model.name} cannot be compared with ${against.name}: one models returns and the other values`,
    );
  }
  if (against?.covariates.some((name, index) => name !== model.covariates[index])) {
    throw new InputError(
      `${against.name} may use only the leading covariates of ${model.name}, in their order`,
    );
  }
  if (peakedness === undefined) return;
  const { family } = modelOf(model);
  const bounds = family.shapes.find(({ name, group }) => (group ?? name) === "peakedness")?.bounds;
  if (!bounds) throw new InputError(`${family.name} has no peakedness to test`);
  checkRange("peakedness", peakedness, bounds);
}
