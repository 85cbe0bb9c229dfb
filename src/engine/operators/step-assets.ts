import { concatMap, type OperatorFunction } from "rxjs";
import { MINUTE } from "../../market/duration.js";
import { raiseAlerts } from "../alerts/asset-alerts.js";
import { judgeNotice } from "../alerts/feed-rules/large-moves.js";
import { announce } from "../asset/announce.js";
import type { Asset } from "../asset/asset.js";
import { type ForecastOptions, learnBar } from "../asset/learn-bar.js";
import { memberBars } from "../asset/member-reports.js";
import type { PartitionAssets } from "../asset/partition-assets.js";
import { emptyStepResult, publishParameters, type StepResult } from "../asset/step-result.js";
import { applyCommand } from "../commands/asset-commands.js";
import type { ForecastEvent } from "../events/events.js";
import type { ParameterSet } from "../events/parameter-set.js";
import type { Outcome } from "../partition.js";
import type { ClosedBar, StepInput, Work } from "./work.js";

/** Delayed feeds are up to 20 minutes behind. */
const LONGEST_DELAY = 25 * MINUTE;

/** A finished step. Its asset may since have moved on within the batch. */
export interface Step {
  readonly asset: Asset;
  /** The forecast, if there was one, with the state and the parameters behind it. */
  readonly forecast: ForecastEvent | null;
  readonly snapshot: readonly number[] | null;
  readonly parameters: ParameterSet | null;
}

/**
 * Takes an asset through one step for each closed bar, notice, command or timeout: learn, take up any fit that is
 * due, forecast, alert. It waits only under `refit.wait`, and for the first fit to old prices.
 */
export function stepAssets(
  assets: PartitionAssets,
  options: ForecastOptions,
): OperatorFunction<Work<StepInput>, Work<Step>> {
  return concatMap(async ({ batch, outcome, items }) => {
    const steps: Step[] = [];
    for (const input of items) {
      const result = emptyStepResult();
      const change = input.kind === "bar" ? learnBar(input.asset, input.bar, result, options) : null;
      if (input.kind === "command") applyCommand(input, result, outcome);
      else if (input.kind === "notice" && input.notice.type === "move")
        result.largeMove = judgeNotice(input.asset, input.notice);
      const { model, published } = input.asset;
      if (published.status === "deleted") {
        outcome.publications.push(...result.publications);
        assets.finishDeletion(input.asset);
        continue;
      }
      const isOld = input.kind === "bar" && batch.now !== undefined && isOldBar(input, batch.now);
      if (input.kind === "bar" && batch.now !== undefined) published.isLive = !isOld;
      const awaited = isOld && model.parameters === null ? model.refits.outstanding : model.refits.awaited;
      if (awaited !== null) await awaited;
      const step = finishStep(input, result, outcome);
      if (input.kind === "bar" && input.portfolios.length > 0)
        outcome.forwarded.push(...memberBars(input, change!, step.forecast));
      steps.push(step);
    }
    return { batch, outcome, items: steps };
  });
}

/** Old prices come faster than fits do, and nobody is waiting on them. */
function isOldBar({ asset, bar }: ClosedBar, now: number): boolean {
  return now - bar.end > LONGEST_DELAY + 2 * asset.settings.bar;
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
