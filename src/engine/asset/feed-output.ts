import type { Bar, BarSink } from "../../market/bar-builder.js";
import type { RejectionReason, Tick } from "../../market/tick.js";

export interface RejectedTick {
  readonly tick: Tick;
  readonly reason: RejectionReason;
  readonly detail: string;
}

/** What the latest call to an asset's feed gave. A partition's feeds share one, which is emptied after each call. */
export class FeedOutput implements BarSink {
  readonly bars: Bar[] = [];
  readonly rejected: RejectedTick[] = [];

  get isEmpty(): boolean {
    return this.bars.length === 0 && this.rejected.length === 0;
  }

  close(bar: Bar): void {
    this.bars.push(bar);
  }

  reject(tick: Tick, reason: RejectionReason, detail: string): void {
    this.rejected.push({ tick, reason, detail });
  }
}
