import type { Bar } from "../../market/bar-builder.js";
import type { Assessment } from "../alerts/readings.js";
import type { Asset } from "../asset/asset.js";
import type { AssetCommand } from "../commands.js";
import type { Batch, Outcome, Publication } from "../partition.js";

/** One batch on its way through the pipeline. */
export interface Work<Item> {
  readonly batch: Batch;
  readonly outcome: Outcome;
  readonly items: readonly Item[];
}

export interface ClosedBar {
  readonly kind: "bar";
  readonly asset: Asset;
  readonly bar: Bar;
  readonly portfolios: readonly string[];
}

export interface Commanded {
  readonly kind: "command";
  readonly asset: Asset;
  readonly command: AssetCommand;
  /** Its place in the batch. */
  readonly index: number;
  /** Whether the asset had no tick before it. */
  readonly isFirst: boolean;
}

/** The asset's deadline has passed with no tick. */
export interface Woken {
  readonly kind: "woken";
  readonly asset: Asset;
  readonly now: number;
}

export interface MeasuredBar extends ClosedBar {
  /** Null for a first bar and after a gap. */
  readonly return: number | null;
  readonly gap: { readonly from: number; readonly return: number } | null;
}

export type BarItem = ClosedBar | Commanded | Woken;
export type ReturnItem = MeasuredBar | Commanded | Woken;

/** What one item gave. */
export interface Step {
  readonly item: ReturnItem;
  readonly publications: Publication[];
  readonly assessment: Assessment | null;
  /** As they stood after the item, since the asset may have moved on within the batch. */
  readonly seq: number;
  readonly asOf: string | null;
  readonly refitFailures: number;
  readonly parameters: Asset["model"]["parameters"];
}

export function refuseCommand(
  outcome: Outcome,
  { command, index }: Pick<Commanded, "command" | "index">,
  detail: string,
): void {
  const message = JSON.stringify({ op: command.op, asset: command.asset });
  outcome.rejections.push({ index, reason: "bad-command", detail, message, asset: command.asset });
}
