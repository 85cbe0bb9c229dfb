import type { Suspicion } from "../../engine/events/event-parts.js";
import type { AssetState } from "../data/asset-state.js";
import { age } from "../format.js";
import { instant, zoneName } from "../time.js";

const CAUSES: Readonly<Record<Suspicion["cause"], string>> = {
  jump: "may be a bad print",
  split: "looks like an undeclared split",
  unit: "looks like a change of unit",
  "incomplete-bar": "closed without its last ticks",
};

/** Why an asset's figures are not to be taken as they stand; null if they are. */
export function describeDoubt(asset: AssetState, now: number): string | null {
  const { latest, forecast } = asset;
  if (latest.status === "unstable") return "The model's filter broke down and has been reset.";
  if (asset.isStale(now))
    return `No bar since ${instant(latest.asOf)} ${zoneName()}, ${age(now - Date.parse(latest.asOf))} ago.`;
  const suspect = forecast?.suspect;
  return suspect ? `The bar of ${instant(suspect.since)} ${zoneName()} ${CAUSES[suspect.cause]}.` : null;
}
