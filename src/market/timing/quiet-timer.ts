import { type BarBuilder, type BarRules, NEVER } from "../bar-builder.js";
import { DAY, HOUR, MINUTE, SECOND } from "../duration.js";
import { type FeedActivity, LONGEST_HOLD } from "./feed-activity.js";
import { TickSpacing } from "./tick-spacing.js";

/** Ticks further behind the wall clock are history, after which no more need come. */
const LIVE_WITHIN = HOUR;
const RETRY = 500;
/** A pause of this many usual ones, and of at least this long, has probably lost ticks. */
const HOLE = { limits: 3, shortest: 5 * SECOND, longest: 10 * MINUTE };
/** How long a feed that has skipped such a pause may take to start filling it, and to send each next part. */
const BACKFILL = { shortest: 5 * SECOND, longest: 30 * SECOND, next: 3 * SECOND };

/**
 * Closes a quiet asset's bars by the wall clock, and holds them for a bounded time when ticks seem to be
 * missing. Without `activity` it never holds.
 */
export class QuietTimer {
  readonly spacing: TickSpacing = new TickSpacing();
  private retryAt: number = 0;
  private backfill: { until: number; readonly latest: number } | null = null;

  /** `heardAt` is the wall time of the latest tick, or of the restore. */
  constructor(
    private readonly rules: BarRules,
    private readonly bars: BarBuilder,
    private readonly activity: FeedActivity | null,
    public heardAt: number,
  ) {}

  /** The asset's clock, carried forward by the wall clock. */
  running(now: number): number {
    return this.bars.clock + now - this.heardAt;
  }

  /** Call before a tick is added. */
  hear(time: number, now: number): void {
    const { activity, spacing, backfill } = this;
    if (activity !== null && now - time < LIVE_WITHIN) {
      activity.hear(now, spacing.limit);
      if (backfill === null) this.expectBackfill(time, now, activity);
      else if (time < this.bars.clock)
        backfill.until = Math.min(Math.max(backfill.until, now + BACKFILL.next), backfill.latest);
      spacing.learn(time);
    }
    this.heardAt = now;
  }

  /** Closes the bars that waited for a backfill, if its time is up. */
  endBackfill(now: number): void {
    if (this.backfill === null || now < this.backfill.until) return;
    this.backfill = null;
    this.bars.release();
  }

  /** The wall time at which the next bar closes, were no more ticks to come. */
  deadline(): number {
    if (this.backfill !== null) return this.backfill.until;
    const due = this.due();
    return Math.max(this.isOwnFeedStalled(due) ? this.heardAt + LONGEST_HOLD : this.retryAt, due);
  }

  /** Closes the bars that are due, of those that close before the event time `limit`. */
  close(now: number, limit: number): void {
    const { bars, activity, rules } = this;
    this.endBackfill(now);
    while (now >= this.deadline() && bars.nextClose() < limit) {
      const due = this.due();
      const missing = this.missing();
      if (missing > 0 && now < due + LONGEST_HOLD && activity?.mayOwe(due - rules.grace, now)) {
        this.retryAt = now + RETRY;
        return;
      }
      const isIncomplete = missing > this.hole() && rules.calendar.bar < DAY && this.isOpenAtEnd();
      bars.closeBefore(bars.nextClose() + 1, isIncomplete && activity !== null);
    }
  }

  private due(): number {
    return this.heardAt + this.bars.nextClose() - this.bars.clock + 1;
  }

  /** How much of the next bar to close lies after the latest tick. 0 for history. */
  private missing(): number {
    const { bars } = this;
    return this.heardAt - bars.clock < LIVE_WITHIN ? bars.nextClose() - this.rules.grace - bars.clock : 0;
  }

  /** Whether the asset will have been silent for unusually long by `due`. */
  private isOwnFeedStalled(due: number): boolean {
    const { limit } = this.spacing;
    const missing = this.missing();
    if (this.activity === null || !(missing > 0 && due < Infinity) || due - this.heardAt <= limit)
      return false;
    // Silence after the close is no stall.
    return missing > limit || this.rules.calendar.isOpen(this.bars.nextClose());
  }

  private isOpenAtEnd(): boolean {
    return this.rules.calendar.isOpen(this.bars.nextClose() - this.rules.grace);
  }

  private hole(): number {
    return Math.max(HOLE.shortest, HOLE.limits * this.spacing.limit);
  }

  /** A feed that reconnects often sends live ticks first, and what it missed afterwards. */
  private expectBackfill(time: number, now: number, activity: FeedActivity): void {
    const { bars } = this;
    const skipped = Math.min(time - bars.clock, now - this.heardAt);
    if (skipped <= HOLE.shortest || skipped > HOLE.longest || bars.clock === NEVER) return;
    const wait =
      skipped > this.hole() ? Math.min(Math.max(skipped / 2, BACKFILL.shortest), BACKFILL.longest) : 0;
    if (wait > 0) activity.expectBackfill(now, now + wait);
    const until = Math.max(now + wait, activity.backfillUntil);
    if (until <= now || this.rules.calendar.barEnd(bars.clock) >= time) return;
    this.backfill = { until, latest: now + LONGEST_HOLD };
    bars.hold();
  }
}
