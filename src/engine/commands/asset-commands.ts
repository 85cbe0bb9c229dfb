// A command for an asset is admitted as the batch is read, and applied in its turn among the asset's bars.
import { barOfClose, NEVER } from "../../market/bar-builder.js";
import type { Split } from "../../market/returns.js";
import type { Asset } from "../asset/asset.js";
import type { PartitionAssets } from "../asset/partition-assets.js";
import { publishParameters, type StepResult } from "../asset/step-result.js";
import { formatInstant } from "../events/instant.js";
import { declarePastSplit } from "../jumps/correct.js";
import type { AdmittedCommand } from "../operators/work.js";
import type { Outcome } from "../partition.js";
import { addHistory } from "./add-history.js";
import { commandFault } from "./check.js";
import type { AssetCommand, WarmUp, Watch } from "./commands.js";

/** Fewer observations than this cannot carry a fit, even on request. */
const FEWEST_TO_FIT = 50;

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
    (command.op === "refit" || command.op === "delete-asset") && !assets.has(command.asset)
      ? "there is no such asset"
      : commandFault(command, assets.settingsOf(command.asset), now);
  const asset = fault === null ? (assets.change(command.asset) ?? assets.add(command.asset, now)) : undefined;
  if (asset === undefined) {
    refuse(outcome, { command, index }, fault ?? assets.limitReached);
    return null;
  }
  const isFirst = asset.feed.bars.clock === NEVER;
  if (isFirst && "lastBar" in command) asset.feed.bars.startAfter(command.lastBar.end);
  if (command.op === "delete-asset") assets.beginDeletion(asset);
  return { kind: "command", asset, command, index, isFirst };
}

export function applyCommand(admitted: AdmittedCommand, result: StepResult, outcome: Outcome): void {
  const fault = apply(admitted.asset, admitted, result);
  if (fault !== null) refuse(outcome, admitted, fault);
}

/** Gives the reason for a refusal, or null. */
function apply(asset: Asset, { command, isFirst }: AdmittedCommand, result: StepResult): string | null {
  switch (command.op) {
    case "split":
      return declareSplit(asset, { time: command.time, ratio: command.ratio }, result);
    case "add-history":
      return addHistory(asset, command, isFirst);
    case "delete-asset":
      announceDeletion(asset, result);
      return null;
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

/** A split in a closed bar is followed at once by a forecast in place of the wrong one. */
function declareSplit(asset: Asset, split: Split, result: StepResult): string | null {
  const { previous } = asset.returns.state;
  if (previous === null || split.time > previous.time) return asset.returns.declareSplit(split);
  const before = JSON.stringify(asset.jumps.list);
  const jump = declarePastSplit(asset, split);
  if (typeof jump === "string") return jump;
  if (JSON.stringify(asset.jumps.list) === before) return null;
  result.bar = previous;
  if (split.ratio !== 1) result.corrected = jump.end;
  return null;
}

function announceDeletion({ name, settings, returns, published, alerts }: Asset, result: StepResult): void {
  const asOf = published.asOf ?? formatInstant(0);
  const price = returns.state.previous?.price ?? null;
  const subject = { asset: name, seq: published.seq, asOf, price, move: null };
  for (const event of alerts.retire(() => false, subject, "deleted")) result.publications.push({ event });
  published.status = "deleted";
  result.publications.push({
    event: {
      type: "status",
      asset: name,
      asOf,
      bar: settings.barLabel,
      status: "deleted",
      price: price ?? 0,
    },
  });
}

function askForFit({ model }: Asset): string | null {
  const held = model.window.total - model.window.first;
  if (held < FEWEST_TO_FIT) return `a fit needs ${FEWEST_TO_FIT} bars; the asset has ${held}`;
  // A second request must not queue a second fit behind one that is already due.
  if (!model.refits.isDue) model.refits.ask(0);
  return null;
}

function warmUp(asset: Asset, command: WarmUp, isFirst: boolean, result: StepResult): void {
  const { model, published, outlook } = asset;
  if (model.parameters !== null && !isFirst) return;
  if (command.outlook !== undefined) asset.outlook.adopt(command.outlook);
  if (isFirst) {
    const lastBar = barOfClose(command.lastBar);
    asset.returns.startAfter(lastBar, command.longPauses);
    model.window.appendPacked(command.rows, command.width ?? model.window.formerWidth);
    published.asOf = formatInstant(command.lastBar.end);
    published.firstEnd = command.firstEnd ?? outlook.since ?? command.lastBar.end;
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
