import type { RiskEvent } from "../engine/events/events.js";

interface Home {
  partition: number;
  asOf: string;
}

/** Which partition speaks for each asset. Its ticks belong on one, but producers may disagree on which. */
export class Homes {
  /** Assets that have spoken from two partitions since the start. */
  readonly split: Set<string> = new Set();
  private readonly homes: Map<string, Home> = new Map();

  constructor(private readonly onSplit: (asset: string, partitions: [number, number]) => void) {}

  of(asset: string): number | undefined {
    return this.homes.get(asset)?.partition;
  }

  /** False for a forecast, status or parameter set that is no newer than one from another partition. */
  admit(event: RiskEvent, partition: number, retained: boolean): boolean {
    if (event.type !== "forecast" && event.type !== "status" && event.type !== "parameters") return true;
    const { asset } = event;
    const asOf = event.asOf ?? "";
    const home = this.homes.get(asset);
    if (home === undefined) {
      this.homes.set(asset, { partition, asOf });
      return true;
    }
    if (home.partition !== partition) {
      if (!retained && !this.split.has(asset)) {
        this.split.add(asset);
        this.onSplit(asset, [home.partition, partition]);
      }
      if (asOf <= home.asOf) return false;
    }
    home.partition = partition;
    if (asOf > home.asOf) home.asOf = asOf;
    return true;
  }
}
