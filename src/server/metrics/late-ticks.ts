import type { Observable } from "rxjs";
import type { Outcome } from "../../engine/partition.js";
import { matchesPattern } from "../../engine/settings/asset-pattern.js";
import type { ServerSettings } from "../settings.js";
import type { Metrics } from "./metrics.js";

/** Counts late ticks by asset, for a bounded number of assets: the first that had one. */
export function countLateTicks(
  metrics: Metrics,
  commits: Observable<Outcome>,
  { assets, limit }: ServerSettings["gauges"],
): void {
  const counter = metrics.counter("late_ticks_total", "Ticks that came after their bar had closed", [
    "asset",
  ]);
  const counted = new Set<string>();
  const count = ({ rejections }: Outcome): void => {
    for (const { reason, asset } of rejections) {
      if (reason !== "late" || asset === null) continue;
      if (counted.size < limit && assets.some((pattern) => matchesPattern(pattern, asset)))
        counted.add(asset);
      if (counted.has(asset)) counter.inc({ asset });
    }
  };
  // The gateway reports a log that has failed.
  commits.subscribe({ next: count, error: () => undefined });
}
