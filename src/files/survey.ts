import type { Tick } from "../market/tick.js";

export type RowOrder = "oldest first" | "newest first" | "unsorted";

const STEPS_KEPT = 50_000;
/** Up to this share of ticks out of order are late ticks. More, and the file is in no order. */
const LATE_SHARE = 0.05;

interface AssetTimes {
  previous: number;
  price: number;
  /** The latest and earliest times that two rows running have passed, so that one wild time is not one. */
  latest: number;
  earliest: number;
}

/** What one pass learns about a file's times. */
export class Survey {
  count: number = 0;
  /** Ticks with the same time as their asset's tick before. */
  repeats: number = 0;
  /** Those of them that have another price. */
  conflicts: number = 0;
  /** The sizes of the first steps between an asset's ticks. */
  readonly steps: number[] = [];
  private readonly times: Map<string, AssetTimes> = new Map();
  private behind: number = 0;
  private ahead: number = 0;

  add(ticks: readonly Tick[]): void {
    this.count += ticks.length;
    for (const { asset, time, price } of ticks) {
      const times = this.times.get(asset);
      if (times === undefined) {
        this.times.set(asset, {
          previous: time,
          price,
          latest: Number.NEGATIVE_INFINITY,
          earliest: Number.POSITIVE_INFINITY,
        });
        continue;
      }
      const { previous } = times;
      if (time === previous) this.repeats++;
      if (time === previous && price !== times.price) this.conflicts++;
      if (time < previous || time < times.latest) this.behind++;
      if (time > previous || time > times.earliest) this.ahead++;
      if (this.steps.length < STEPS_KEPT) this.steps.push(Math.abs(time - previous));
      times.latest = Math.max(times.latest, Math.min(time, previous));
      times.earliest = Math.min(times.earliest, Math.max(time, previous));
      times.previous = time;
      times.price = price;
    }
  }

  get assets(): string[] {
    return [...this.times.keys()];
  }

  /** Ticks that go against the file's order. */
  get strays(): number {
    return Math.min(this.behind, this.ahead);
  }

  get order(): RowOrder {
    if (this.strays > Math.max(2, LATE_SHARE * this.count)) return "unsorted";
    return this.behind > this.ahead ? "newest first" : "oldest first";
  }
}
