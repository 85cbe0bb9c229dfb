import type { Bar, Notice } from "../../market/bar-builder.js";
import type { Asset } from "../asset/asset.js";
import type { AssetCommand } from "../commands/commands.js";
import type { Batch, Outcome } from "../partition.js";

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
  /** Those that held the asset when the bar closed. */
  readonly portfolios: readonly string[];
}

export interface AdmittedCommand {
  readonly kind: "command";
  readonly asset: Asset;
  readonly command: AssetCommand;
  /** Its place in the batch. */
  readonly index: number;
  /** Whether the asset had no tick before it. */
  readonly isFirst: boolean;
}

export interface FeedNotice {
  readonly kind: "notice";
  readonly asset: Asset;
  readonly notice: Notice;
}

/** The asset's deadline has passed with no tick. */
export interface Timeout {
  readonly kind: "timeout";
  readonly asset: Asset;
  readonly now: number;
}

/** Whatever takes an asset through one step. */
export type StepInput = ClosedBar | FeedNotice | AdmittedCommand | Timeout;
