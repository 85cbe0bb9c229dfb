import { BarBuilder, type BarBuilderState, type BarRules, type BarSink, NEVER } from "./bar-builder.js";
import { isValue, LEVELS_ADVICE } from "./changes.js";
import { DAY, MINUTE, SECOND } from "./duration.js";
import type { Tick } from "./tick.js";
import { restamp, USUAL_SKEW } from "./timing/clock-skew.js";
import type { FeedActivity } from "./timing/feed-activity.js";
import { QuietTimer } from "./timing/quiet-timer.js";

/** Further ahead of the wall clock than any wrong time zone could put it. */
const MOST_AHEAD_OF_WALL = DAY;
/** Vendors write the year 9999 for "no date". A replay has no wall clock by which to refuse that. */
const END_OF_TIME = Date.UTC(9000, 0);
/** How far ticks may be out of order without it meaning anything. */
const CLOCK_SLACK = MINUTE;
const LEAP_BARS = 10;

export interface FeedRules extends BarRules {
  /** Explanatory variables that the model reads. A tick that lacks one takes its last value. */
  readonly covariates: readonly string[];
}

export interface AssetFeedState {
  readonly bars: BarBuilderState;
  readonly held: Tick | null;
  readonly covariates?: Tick["covariates"];
  /** The wall time since which every tick has been stamped ahead of the wall clock. */
  readonly aheadSince?: number;
}

/**
 * Admits one asset's ticks to its bars. One wrong time would move the asset's clock and make every
 * later tick late. So the clock never passes the wall clock, and a tick that leaps ahead by days is held until
 * the next tick, or the wall clock, bears it out. `now` is wall time, and Infinity in a replay.
 */
export class AssetFeed {
  readonly bars: BarBuilder;
  private held: Tick | null = null;
  private covariates: Tick["covariates"];
  private heldAt: number;
  private readonly timer: QuietTimer;
  private aheadSince: number | undefined;
  /** The last closed bar when each kind of fault was last told of, which is once a bar. */
  private readonly noticed: { late: number; skew: number } = { late: Number.NaN, skew: Number.NaN };
  private readonly leap: number;

  constructor(
    private readonly rules: FeedRules,
    private readonly sink: BarSink,
    now: number,
    activity: FeedActivity | null = null,
  ) {
    this.bars = new BarBuilder(rules, sink);
    this.heldAt = now;
    this.timer = new QuietTimer(rules, this.bars, activity, now);
    this.leap = Math.max(DAY, LEAP_BARS * rules.calendar.bar);
  }

  /** The wall time of the latest tick that was not refused, or of the restore. */
  get silentSince(): number {
    return Math.max(this.timer.heardAt, this.heldAt);
  }

  /** The pause within which the next tick usually comes; Infinity if that is not known. */
  get usualPause(): number {
    return this.timer.spacing.limit;
  }

  offer(given: Tick, now: number): void {
    const tick = given.time > now && !isFarFuture(given.time, now) ? this.restamped(given, now) : given;
    if (tick === null || refuseOnSight(tick, this.rules, now, this.sink)) return;
    if (tick === given) {
      this.aheadSince = undefined;
      // Only a store from release 0.1.0, or a wall clock that has been set back, leaves the clock ahead.
      if (this.bars.clock > now + CLOCK_SLACK && now - tick.time < CLOCK_SLACK) this.bars.rewind(tick.time);
    }
    this.admit(tick, now);
  }

  /** The wall time at which `closeQuiet` has work, were no more ticks to come. */
  quietDeadline(): number {
    const isHeldUp = this.held !== null && this.bars.nextClose() >= this.heldClose();
    return isHeldUp ? this.heldDeadline() : Math.min(this.timer.deadline(), this.heldDeadline());
  }

  closeQuiet(now: number): void {
    if (now >= this.heldDeadline()) this.release();
    this.timer.close(now, this.heldClose());
  }

  closeAll(): void {
    this.release();
    this.bars.closeBefore(Number.POSITIVE_INFINITY);
  }

  save(): AssetFeedState {
    return {
      bars: this.bars.save(),
      held: this.held,
      covariates: this.covariates,
      aheadSince: this.aheadSince,
    };
  }

  load(state: AssetFeedState): void {
    this.bars.load(state.bars);
    this.held = state.held;
    this.covariates = state.covariates;
    this.aheadSince = state.aheadSince;
    this.timer.spacing.assumeBusy();
  }

  private add(tick: Tick): void {
    if (this.rules.covariates.length === 0) {
      this.bars.add(tick);
      return;
    }
    const values = this.rules.covariates.map(
      (name) => [name, tick.covariates?.[name] ?? this.covariates?.[name]] as const,
    );
    const unknown = values.find(([, value]) => !Number.isFinite(Math.fround(value ?? Number.NaN)));
    if (unknown !== undefined) {
      this.sink.reject(
        tick,
        "missing-field",
        `the asset's model needs the explanatory variable "${unknown[0]}"`,
      );
      return;
    }
    this.covariates = Object.fromEntries(values) as Tick["covariates"];
    this.bars.add({ ...tick, covariates: this.covariates });
  }

  private admit(tick: Tick, now: number): void {
    const { bars, timer } = this;
    timer.endBackfill(now);
    if (bars.isLate(tick.time)) {
      this.sink.reject(tick, "late", "its bar has already closed");
      this.notice("late", tick.time, Math.max(bars.clock, bars.closedThrough) - tick.time);
      return;
    }
    if (this.held !== null) {
      if (tick.time >= this.held.time - CLOCK_SLACK) {
        this.release();
        this.admit(tick, now);
        return;
      }
      this.sink.reject(this.held, "far-future", "the next tick went back to the asset's earlier time");
      this.held = null;
    }
    if (bars.clock !== NEVER && tick.time - bars.clock > this.leap) {
      this.held = tick;
      this.heldAt = now;
    } else {
      timer.hear(tick.time, now);
      this.add(tick);
    }
  }

  /** A tick from ahead of the wall clock at the time that it can be given; null once it is rejected. */
  private restamped(tick: Tick, now: number): Tick | null {
    const skew = tick.time - now;
    this.aheadSince = skew > USUAL_SKEW ? (this.aheadSince ?? now) : undefined;
    if (skew > USUAL_SKEW) this.notice("skew", now, skew);
    const running = this.bars.clock === NEVER ? null : this.timer.running(now);
    const time = restamp(tick.time, now, running, this.aheadSince ?? now);
    if (time !== null) return { ...tick, time };
    this.sink.reject(
      tick,
      "far-future",
      `its time is ${Math.round(skew / SECOND)} s ahead of the service's clock`,
    );
    return null;
  }

  private notice(type: "late" | "skew", time: number, by: number): void {
    if (this.noticed[type] === this.bars.closedThrough) return;
    this.noticed[type] = this.bars.closedThrough;
    this.sink.notice?.({ type, time, by });
  }

  /** The event time after which the held tick's bar closes. That bar must wait for the verdict on it. */
  private heldClose(): number {
    return this.held === null ? Number.POSITIVE_INFINITY : this.bars.closesAfter(this.held.time);
  }

  private heldDeadline(): number {
    if (this.held === null) return Number.POSITIVE_INFINITY;
    const closesAfter = this.heldClose();
    return Math.max(this.heldAt + closesAfter - this.held.time, closesAfter) + 1;
  }

  private release(): void {
    if (this.held === null) return;
    this.timer.heardAt = this.heldAt;
    this.add(this.held);
    this.held = null;
  }
}

export function isFarFuture(time: number, now: number): boolean {
  return time > now + MOST_AHEAD_OF_WALL || time > END_OF_TIME;
}

/** Rejects a tick that is wrong whatever came before it, and says whether it did. */
export function refuseOnSight(
  tick: Tick,
  rules: FeedRules,
  now: number,
  sink: Pick<BarSink, "reject">,
): boolean {
  // Whoever read the tick may have had other settings, as `publish` can.
  const lowest = tick.low ?? tick.price;
  if (!isValue(rules.changes, lowest)) {
    const isSign = rules.changes === "log" && lowest <= 0;
    sink.reject(
      tick,
      "bad-price",
      isSign ? `${lowest} is not a positive number; ${LEVELS_ADVICE}` : `${lowest} is out of range`,
    );
    return true;
  }
  if (isFarFuture(tick.time, now)) {
    sink.reject(tick, "far-future", "its time is more than a day ahead of the service's clock");
    return true;
  }
  if (!rules.calendar.isOpen(tick.time)) {
    sink.reject(tick, "outside-session", "its time is outside the asset's trading sessions");
    return true;
  }
  return false;
}
