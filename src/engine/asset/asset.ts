import type { AssetFeed } from "../../market/asset-feed.js";
import type { ReturnMeter } from "../../market/returns.js";
import type { AlertStates } from "../alerts/alert-states.js";
import type { Incidents } from "../alerts/incident-state.js";
import type { PeakMoves } from "../alerts/peak-moves.js";
import type { StatusEvent } from "../events/events.js";
import type { Jumps } from "../jumps/jumps.js";
import type { AssetOutlook } from "../outlook/asset-outlook.js";
import type { AssetSettings } from "../settings/asset-settings.js";
import type { AssetModel } from "./asset-model.js";
import type { BreachRecord } from "./breach-record.js";

/** Where the asset's published events have got to. */
export interface LastPublished {
  seq: number;
  /** The end of the latest bar. */
  asOf: string | null;
  /** The reason for having no forecast, once it has been given. */
  status: StatusEvent["status"] | null;
  /** The asset's clock when its feed was last called stale. Only a bar with a later tick resolves that. */
  staleAfter: number;
  /** Whether the latest bar closed at about its own time on the wall clock. */
  isLive?: boolean;
  /** The end of the first bar. Format 1 lacks it. */
  firstEnd?: number;
}

/**
 * One asset's state. `feed` moves with each tick, and the rest with each closed bar or command, so results
 * do not depend on where batches end. A function takes a `Pick` of the parts that it uses.
 */
export interface Asset {
  readonly name: string;
  readonly settings: AssetSettings;
  readonly feed: AssetFeed;
  readonly returns: ReturnMeter;
  readonly model: AssetModel;
  readonly outlook: AssetOutlook;
  readonly breaches: BreachRecord;
  readonly published: LastPublished;
  readonly alerts: AlertStates;
  readonly incidents: Incidents;
  readonly jumps: Jumps;
  /** As they stood before the latest bar, which is judged against them. */
  readonly peaks: PeakMoves;
}
