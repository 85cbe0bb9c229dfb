import { MINUTE, SECOND } from "../duration.js";

/** The longest that a bar waits for a stalled feed. */
export const LONGEST_HOLD = 2 * MINUTE;
/** How long a feed that is back may take to reach each asset's missing ticks. */
const CATCH_UP = 5 * SECOND;
const SHORTEST_STALL = SECOND;
/** An asset that has not ticked for this long no longer sets the pace. */
const PACE_MEMORY = MINUTE;

/**
 * Whether live ticks are arriving for any of a partition's assets. A thin asset's silence means nothing by
 * itself, but the feed has stalled if the busiest asset is silent too.
 */
export class FeedActivity {
  /** Until then, the ticks that the last stall skipped may yet come. */
  backfillUntil: number = 0;
  private heardAt: number = Number.NEGATIVE_INFINITY;
  private limit: number = Number.POSITIVE_INFINITY;
  private limitSetAt: number = 0;
  private stalledAt: number = 0;
  private resumedAt: number = 0;

  /** `limit` is the usual pause of the asset that ticked. */
  hear(now: number, limit: number): void {
    if (this.isStalled(now)) {
      this.stalledAt = this.heardAt;
      this.resumedAt = now;
    }
    this.heardAt = now;
    if (limit > this.limit && now - this.limitSetAt < PACE_MEMORY) return;
    this.limit = limit;
    this.limitSetAt = now;
  }

  /** One asset has skipped ticks. If the whole feed has just been silent, the others have too. */
  expectBackfill(now: number, until: number): void {
    if (now - this.resumedAt < CATCH_UP) this.backfillUntil = Math.max(this.backfillUntil, until);
  }

  /** Whether ticks that were due by the wall time `due` may still be on their way. */
  mayOwe(due: number, now: number): boolean {
    if (this.heardAt < due) return this.isStalled(now) && now - this.heardAt < LONGEST_HOLD;
    const isCatchingUp = now < Math.max(this.resumedAt + CATCH_UP, this.backfillUntil);
    return this.stalledAt < due && due <= this.resumedAt && isCatchingUp;
  }

  private isStalled(now: number): boolean {
    return now - this.heardAt > Math.max(this.limit, SHORTEST_STALL);
  }
}
