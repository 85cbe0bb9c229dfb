import { concatMap, type OperatorFunction } from "rxjs";
import type { BarChange } from "../../market/returns.js";
import { raiseAlerts } from "../alerts/asset-alerts.js";
import { announce } from "../asset/announce.js";
import type { Asset } from "../asset/asset.js";
import { type ForecastOptions, learnBar } from "../asset/learn-bar.js";
import { memberBars } from "../asset/member-reports.js";
import { emptyStepResult, publishParameters, type StepResult } from "../asset/step-result.js";
import { applyCommand } from "../commands/asset-commands.js";
import type { ForecastEvent } from "../events/events.js";
import type { ParameterSet } from "../events/parameter-set.js";
import type { Outcome } from "../partition.js";
import type { ClosedBar, StepInput, Work } from "./work.js";

/** A finished step. Its asset may since have moved on within the batch. */
export interface Step {
  readonly asset: Asset;
  /** The forecast, if there was one, with the state and the parameters behind it. */
  readonly forecast: ForecastEvent | null;
  readonly snapshot: readonly number[] | null;
  readonly parameters: ParameterSet | null;
}

/**
 * Takes an asset through one step for each closed bar, command or timeout: learn, take up any fit that is
 * due, forecast, alert. It waits only under `refit.wait`.
 */
export function stepAssets(options: ForecastOptions): OperatorFunction<Work<StepInput>, Work<Step>> {
  return concatMap(async ({ batch, outcome, items }) => {
    const steps: Step[] = [];
    for (const input of items) {
      const result = emptyStepResult();
      const change = input.kind === "bar" ? takeBar(input, result, options) : null;
      if (input.kind === "command") applyCommand(input, result, outcome);
      const { awaited } = input.asset.model.refits;
      if (awaited !== null) await awaited;
      const step = finishStep(input, result, outcome);
      if (input.kind === "bar" && input.portfolios.length > 0)
        outcome.forwarded.push(...memberBars(input, change!, step.forecast));
      steps.push(step);
    }
    return { batch, outcome, items: steps };
  });
}

function takeBar({ asset, bar }: ClosedBar, result: StepResult, options: ForecastOptions): BarChange {
  const change = asset.returns.measure(bar);
  learnBar(asset, bar, change, result, options);
  return change;
}

function finishStep(input: StepInput, result: StepResult, outcome: Outcome): Step {
  const { asset } = input;
  const { publications } = result;
  const report = asset.model.settleRefit(asset.published.asOf);
  if (report !== null) outcome.refits.push(report);
  if (report?.outcome === "accepted") publishParameters(asset, result);
  const assessment = announce(asset, result);
  const snapshot = assessment && publications.at(-1)!.snapshot!;
  raiseAlerts({ asset, step: input, result, assessment });
  if (asset.settings.changes === "absolute")
    for (const { event } of publications) Object.assign(event, { unit: "level" });
  outcome.publications.push(...publications);
  return { asset, forecast: assessment?.forecast ?? null, snapshot, parameters: asset.model.parameters };
}
