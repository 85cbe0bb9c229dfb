// A command for an asset is admitted as the batch is read, and applied in its turn among the asset's bars.
import { barOfClose, NEVER } from "../../market/bar-builder.js";
import type { Asset } from "../asset/asset.js";
import type { PartitionAssets } from "../asset/partition-assets.js";
import { publishParameters, type StepResult } from "../asset/step-result.js";
import { formatInstant } from "../events/instant.js";
import type { AdmittedCommand } from "../operators/work.js";
import type { Outcome } from "../partition.js";
import { commandFault } from "./check.js";
import type { AssetCommand, WarmUp, Watch } from "./commands.js";

/** Fewer observations than this cannot carry a fit, even on request. */
const FEWEST_TO_FIT = 50;

type CommandedAsset = Pick<Asset, "name" | "returns" | "model" | "outlook" | "published">;

/** Does what must be done before the next tick is read. Null if the command is refused, or needs no more. */
export function admitCommand(
  assets: PartitionAssets,
  { command, index }: { readonly command: AssetCommand | Watch; readonly index: number },
  now: number,
  outcome: Outcome,
): AdmittedCommand | null {
  if (command.op === "watch") {
    assets.watchers.watch(command.asset, command.portfolio, command.on);
    return null;
  }
  const fault =
    command.op === "refit" && !assets.has(command.asset)
      ? "the asset has no history to fit"
      : commandFault(command, assets.settingsOf(command.asset), now);
  const asset = fault === null ? (assets.change(command.asset) ?? assets.add(command.asset, now)) : undefined;
  if (asset === undefined) {
    refuse(outcome, { command, index }, fault ?? assets.limitReached);
    return null;
  }
  const isFirst = asset.feed.bars.clock === NEVER;
  if (isFirst && command.op === "warm-up") asset.feed.bars.startAfter(command.lastBar.end);
  return { kind: "command", asset, command, index, isFirst };
}

export function applyCommand(admitted: AdmittedCommand, result: StepResult, outcome: Outcome): void {
  const fault = apply(admitted.asset, admitted, result);
  if (fault !== null) refuse(outcome, admitted, fault);
}

/** Gives the reason for a refusal, or null. */
function apply(
  asset: CommandedAsset,
  { command, isFirst }: AdmittedCommand,
  result: StepResult,
): string | null {
  switch (command.op) {
    case "split":
      return asset.returns.declareSplit({ time: command.time, ratio: command.ratio });
    case "refit":
      return askForFit(asset);
    case "load-parameters":
      asset.model.load(command.fitted, asset.published.asOf);
      publishParameters(asset, result);
      return null;
    case "warm-up-outlook":
      asset.outlook.adopt(command.past);
      return null;
    case "warm-up":
      warmUp(asset, command, isFirst, result);
      return null;
  }
}

function askForFit({ model }: CommandedAsset): string | null {
  const held = model.window.total - model.window.first;
  if (held < FEWEST_TO_FIT) return `a fit needs ${FEWEST_TO_FIT} bars; the asset has ${held}`;
  // A second request must not queue a second fit behind one that is already due.
  if (!model.refits.isDue) model.refits.ask(0);
  return null;
}

function warmUp(asset: CommandedAsset, command: WarmUp, isFirst: boolean, result: StepResult): void {
  const { model, published } = asset;
  if (model.parameters !== null && !isFirst) return;
  if (command.outlook !== undefined) asset.outlook.adopt(command.outlook);
  if (isFirst) {
    const lastBar = barOfClose(command.lastBar);
    asset.returns.startAfter(lastBar, command.longPauses);
    model.window.appendPacked(command.rows, command.width ?? model.window.formerWidth);
    published.asOf = formatInstant(command.lastBar.end);
    result.bar = lastBar;
  }
  model.load(model.parameters ?? command.fitted, published.asOf);
  publishParameters(asset, result);
}

function refuse(
  outcome: Outcome,
  { command, index }: Pick<AdmittedCommand, "command" | "index">,
  detail: string,
): void {
  const message = JSON.stringify({ op: command.op, asset: command.asset });
  outcome.rejections.push({ index, reason: "bad-command", detail, message, asset: command.asset });
}
