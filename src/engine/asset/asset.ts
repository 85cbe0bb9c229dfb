import type { AssetFeed } from "../../market/asset-feed.js";
import type { Bar } from "../../market/bar-builder.js";
import type { Split } from "../../market/returns.js";
import type { Latches } from "../alerts/latches.js";
import type { StatusEvent } from "../events/events.js";
import type { AssetSettings } from "../settings/asset-settings.js";
import type { AssetModel } from "./asset-model.js";
import type { BreachRecord } from "./breach-record.js";

/** What the returns stage remembers. */
export interface Trail {
  previous: Bar | null;
  /** The time between the last two bars. */
  pause: number | null;
  /** Splits declared at run time that are still ahead. */
  splits: Split[];
}

/** What has been published. */
export interface Told {
  seq: number;
  /** The end of the latest bar. */
  asOf: string | null;
  /** The reason for having no forecast, once it has been given. */
  status: StatusEvent["status"] | null;
  /** The asset's clock when its feed was last called stale. Only a bar with a later tick resolves that. */
  staleAfter: number;
}

/** One asset's state. Each part belongs to one stage, so results do not depend on where batches end. */
export interface Asset {
  readonly name: string;
  readonly settings: AssetSettings;
  readonly feed: AssetFeed;
  readonly trail: Trail;
  readonly model: AssetModel;
  readonly breaches: BreachRecord;
  readonly told: Told;
  readonly latches: Latches;
  /** The wall time at which it needs attention if no tick comes. */
  deadline: number;
  /** Whether the batch in hand has reached it. */
  touched: boolean;
  /** Whether more than its open bars has changed since it was last stored. */
  advanced: boolean;
  storedVersion: number;
}
