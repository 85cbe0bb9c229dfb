import { BarBuilder, type BarBuilderState, type BarRules, type BarSink, NEVER } from "./bar-builder.js";
import { isValue, LEVELS_ADVICE } from "./changes.js";
import { DAY, MINUTE } from "./duration.js";
import type { Tick } from "./tick.js";

/** Further ahead of the wall clock than any wrong time zone could put it. */
const MOST_AHEAD_OF_WALL = DAY;
/** Vendors write the year 9999 for "no date". A replay has no wall clock by which to refuse that. */
const END_OF_TIME = Date.UTC(9000, 0);
/** How far clocks may disagree, or ticks be out of order, without it meaning anything. */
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
}

/**
 * Admits one asset's ticks to its bars. One wrong time would move the asset's clock and make every
 * later tick late, so a tick that leaps ahead is held until the next tick, or the wall clock, bears it out.
 * `now` is wall time, and Infinity in a replay.
 */
export class AssetFeed {
  readonly bars: BarBuilder;
  private held: Tick | null = null;
  private covariates: Tick["covariates"];
  private heldAt: number;
  private heardAt: number;
  private readonly leap: number;

  constructor(
    private readonly rules: FeedRules,
    private readonly sink: BarSink,
    now: number,
  ) {
    this.bars = new BarBuilder(rules, sink);
    this.heldAt = now;
    this.heardAt = now;
    this.leap = Math.max(DAY, LEAP_BARS * rules.calendar.bar);
  }

  /** The wall time of the latest tick that was not refused, or of the restore. */
  get silentSince(): number {
    return Math.max(this.heardAt, this.heldAt);
  }

  offer(tick: Tick, now: number): void {
    if (this.bars.isLate(tick.time)) {
      this.sink.reject(tick, "late", "its bar has already closed");
      return;
    }
    if (refuseOnSight(tick, this.rules, now, this.sink)) return;
    if (this.held !== null) {
      if (tick.time >= this.held.time - CLOCK_SLACK) {
        this.release();
        this.offer(tick, now);
        return;
      }
      this.sink.reject(this.held, "far-future", "the next tick went back to the asset's earlier time");
      this.held = null;
    }
    if (this.leaps(tick.time, now)) {
      this.held = tick;
      this.heldAt = now;
    } else {
      this.heardAt = now;
      this.add(tick);
    }
  }

  /** The wall time at which `closeQuiet` has work, were no more ticks to come. */
  quietDeadline(): number {
    const nextClose = this.bars.nextClose();
    if (nextClose >= this.heldClose()) return this.heldDeadline();
    return Math.min(this.heardAt + nextClose - this.bars.clock + 1, this.heldDeadline());
  }

  closeQuiet(now: number): void {
    if (now >= this.heldDeadline()) this.release();
    this.bars.closeBefore(Math.min(this.bars.clock + now - this.heardAt, this.heldClose()));
  }

  closeAll(): void {
    this.release();
    this.bars.closeBefore(Number.POSITIVE_INFINITY);
  }

  save(): AssetFeedState {
    return { bars: this.bars.save(), held: this.held, covariates: this.covariates };
  }

  load(state: AssetFeedState): void {
    this.bars.load(state.bars);
    this.held = state.held;
    this.covariates = state.covariates;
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

  private leaps(time: number, now: number): boolean {
    const isAheadOfWall = time > now + CLOCK_SLACK;
    if (this.bars.clock === NEVER) return isAheadOfWall;
    const longestStep = isAheadOfWall ? 2 * Math.min(this.rules.calendar.bar, CLOCK_SLACK) : this.leap;
    return time - this.bars.clock > longestStep;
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
    this.heardAt = this.heldAt;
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
