import { selectModel } from "../../diagnostics/selection.js";
import { summariseDiagnostics } from "../../diagnostics/summary.js";
import { estimatesOf, fitModel } from "../../estimation/fit.js";
import { vetFit } from "../../estimation/vetting.js";
import type { ParameterValues } from "../../filter/filter.js";
import { modelOf } from "../../filter/model.js";
import type { ModelSpec } from "../../filter/specification.js";
import { InputError } from "../../input-error.js";
import { type FittedModel, fittedModelSchema, type ParameterSet } from "../events/parameter-set.js";
import { type Calibration, Forecaster } from "../forecaster/forecaster.js";
import type { History } from "../forecaster/history.js";
import { trainingSetOf } from "../forecaster/training.js";

export interface RefitRequest {
  readonly model: ModelSpec | "auto";
  readonly bar: string;
  readonly seasonal: boolean;
  readonly history: History;
  readonly incumbent: (Calibration & Pick<ParameterSet, "version">) | null;
}

/** Warm starts follow one maximum, even after the data have made another higher. So some also start afresh. */
const AFRESH_EVERY = 4;

/** `state` is the forecaster's after the history, under the new parameters. */
export type RefitResult =
  { readonly fitted: FittedModel; readonly state: number[] } | { readonly refused: string };

export function refit(request: RefitRequest): RefitResult {
  try {
    return fitAndVet(request);
  } catch (error) {
    if (error instanceof InputError) return { refused: error.message };
    throw error;
  }
}

function fitAndVet({ model, bar, seasonal, history, incumbent }: RefitRequest): RefitResult {
  const readsRange = model === "auto" || modelOf(model).readsRange;
  const { seasonality, sample } = trainingSetOf(
    readsRange ? history : { ...history, ranges: undefined },
    seasonal,
  );
  const rival = incumbent ? { model: incumbent.model, values: estimatesOf(incumbent.parameters) } : undefined;
  const alsoAfresh = incumbent !== null && incumbent.version % AFRESH_EVERY === 0;
  const fit =
    model === "auto"
      ? selectModel(sample, rival).fit
      : fitModel(model, sample, { start: startFor(model, rival), alsoAfresh });
  const refused = vetFit(fit, sample, rival);
  if (refused !== null) return { refused };
  const fitted = fittedModelSchema.parse({
    ...fit,
    bar,
    seasonality,
    diagnostics: summariseDiagnostics(fit, sample),
  });
  return { fitted, state: Forecaster.calibrated(fitted).learnAll(history).saveState() };
}

function startFor(
  model: ModelSpec,
  rival?: { model: ModelSpec; values: ParameterValues },
): ParameterValues | undefined {
  return JSON.stringify(rival?.model) === JSON.stringify(model) ? rival?.values : undefined;
}
