import type { Bar, BarSink, Notice } from "../../market/bar-builder.js";
import type { RejectionReason, Tick } from "../../market/tick.js";

export interface RejectedTick {
  readonly tick: Tick;
  readonly reason: RejectionReason;
  readonly detail: string;
}

/** What the latest call to an asset's feed gave. A partition's feeds share one, which is emptied after each call. */
export class FeedOutput implements BarSink {
  /** Closed bars and notices, in their order. */
  readonly news: (Bar | Notice)[] = [];
  readonly rejected: RejectedTick[] = [];

  get isEmpty(): boolean {
    return this.news.length === 0 && this.rejected.length === 0;
  }

  close(bar: Bar): void {
    this.news.push(bar);
  }

  notice(notice: Notice): void {
    this.news.push(notice);
  }

  reject(tick: Tick, reason: RejectionReason, detail: string): void {
    this.rejected.push({ tick, reason, detail });
  }
}
