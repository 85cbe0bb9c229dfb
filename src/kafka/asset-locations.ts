import type { RiskEvent } from "../engine/events/events.js";

interface Location {
  partition: number;
  asOf: string;
}

/**
 * The partition that each asset's events come from. There should be only one, but producers with different
 * partitioners can split an asset's ticks over two.
 */
export class AssetLocations {
  /** Assets whose events have come from two partitions since this instance started. */
  readonly split: Set<string> = new Set();
  private readonly locations: Map<string, Location> = new Map();

  constructor(private readonly onSplit: (asset: string, partitions: [number, number]) => void) {}

  of(asset: string): number | undefined {
    return this.locations.get(asset)?.partition;
  }

  /** False for a forecast, status or parameter set that is no newer than one from another partition. */
  admit(event: RiskEvent, partition: number, retained: boolean): boolean {
    if (event.type !== "forecast" && event.type !== "status" && event.type !== "parameters") return true;
    const { asset } = event;
    const asOf = event.asOf ?? "";
    const location = this.locations.get(asset);
    if (location === undefined) {
      this.locations.set(asset, { partition, asOf });
      return true;
    }
    if (location.partition !== partition) {
      if (!retained && !this.split.has(asset)) {
        this.split.add(asset);
        this.onSplit(asset, [location.partition, partition]);
      }
      if (asOf <= location.asOf) return false;
    }
    location.partition = partition;
    if (asOf > location.asOf) location.asOf = asOf;
    return true;
  }
}
