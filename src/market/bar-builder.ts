import type { Calendar } from "./calendar.js";
import type { Changes } from "./changes.js";
import { PrintFilter, type PrintFilterState, type PrintVerdicts } from "./print-filter.js";
import type { RejectionReason, Tick } from "./tick.js";

/** Before any real time, and finite so that it can be stored as JSON. */
export const NEVER = -8.64e15;

/** A bar's end, with the time and price of its latest tick. */
export interface Bar {
  readonly end: number;
  time: number;
  price: number;
  /** As its first tick says. */
  afterOutage?: true;
  /** The extremes of its own ticks and their candles, which need not reach the close before. */
  high: number;
  low: number;
  /** The times of the ticks that set them, which say on which side of a split they were. */
  highTime: number;
  lowTime: number;
  covariates?: Tick["covariates"];
}

/** A bar of which only the close is known. */
export function barOfClose(close: Pick<Bar, "end" | "time" | "price" | "covariates">): Bar {
  const { end, time, price, covariates } = close;
  return { end, time, price, high: price, low: price, highTime: time, lowTime: time, covariates };
}

export interface BarRules {
  readonly calendar: Calendar;
  readonly grace: number;
  readonly badPrints: boolean;
  readonly changes: Changes;
}

export interface BarSink {
  close(bar: Bar): void;
  reject(tick: Tick, reason: RejectionReason, detail: string): void;
}

export interface BarBuilderState {
  readonly clock: number;
  readonly closedThrough: number;
  readonly open: readonly Bar[];
  readonly prints: PrintFilterState;
}

/** Turns one asset's ticks into bars on the asset's own event-time clock. */
export class BarBuilder implements PrintVerdicts {
  /** The latest tick time. */
  clock: number = NEVER;
  private closedThrough: number = NEVER;
  /** Oldest first. More than one is open only during a grace period. */
  private open: Bar[] = [];
  private readonly prints: PrintFilter;

  constructor(
    private readonly rules: BarRules,
    private readonly sink: BarSink,
  ) {
    this.prints = new PrintFilter(rules.changes);
  }

  isLate(time: number): boolean {
    return time <= this.closedThrough || (time < this.clock && this.closesAfter(time) < this.clock);
  }

  /** `tick` must not be late. */
  add(tick: Tick): void {
    if (tick.time < this.clock) {
      // A straggler says nothing about where the market is now, so it can disown no other tick.
      const before = this.open.findLast((bar) => bar.time <= tick.time)?.price;
      if (before !== undefined && this.prints.disowns(tick, before)) this.disown(tick, before);
      else this.keep(tick);
      return;
    }
    this.clock = tick.time;
    this.closeBefore(tick.time);
    if (this.rules.badPrints) this.prints.judge(tick, this);
    else this.keep(tick);
  }

  /** Closes every bar whose grace period ended before `time`. */
  closeBefore(time: number): void {
    const doubtedSince = this.prints.doubtedSince;
    if (doubtedSince < time && this.closesAfter(doubtedSince) < time) this.prints.settle(this);
    while (this.open.length > 0 && this.open[0]!.end + this.rules.grace < time) {
      const bar = this.open.shift()!;
      this.closedThrough = bar.end;
      this.sink.close(bar);
    }
  }

  /** The event time after which the next bar closes; Infinity if none is open. */
  nextClose(): number {
    const oldest = Math.min(this.open[0]?.time ?? Number.POSITIVE_INFINITY, this.prints.doubtedSince);
    return Number.isFinite(oldest) ? this.closesAfter(oldest) : oldest;
  }

  /** The event time after which the bar that holds `time` closes. */
  closesAfter(time: number): number {
    return this.rules.calendar.barEnd(time) + this.rules.grace;
  }

  /** Carries on from a bar that was closed elsewhere. */
  startAfter(end: number): void {
    this.clock = end;
    this.closedThrough = end;
  }

  keep(tick: Tick): void {
    const end = this.rules.calendar.barEnd(tick.time);
    let place = this.open.length;
    while (place > 0 && this.open[place - 1]!.end > end) place--;
    const bar = place > 0 ? this.open[place - 1] : undefined;
    const { time, price, high = price, low = price, covariates } = tick;
    if (bar === undefined || bar.end !== end) {
      this.open.splice(place, 0, { end, time, price, high, low, highTime: time, lowTime: time, covariates });
      if (tick.afterOutage) this.open[place]!.afterOutage = true;
      return;
    }
    if (high > bar.high) {
      bar.high = high;
      bar.highTime = time;
    }
    if (low < bar.low) {
      bar.low = low;
      bar.lowTime = time;
    }
    if (time >= bar.time) {
      bar.time = time;
      bar.price = price;
      bar.covariates = covariates;
    }
  }

  disown(tick: Tick, marketPrice: number): void {
    this.sink.reject(tick, "bad-print", `the market stayed near ${marketPrice}, not ${tick.price}`);
  }

  save(): BarBuilderState {
    return {
      clock: this.clock,
      closedThrough: this.closedThrough,
      open: this.open,
      prints: this.prints.save(),
    };
  }

  load(state: BarBuilderState): void {
    this.clock = state.clock;
    this.closedThrough = state.closedThrough;
    this.open = [...state.open];
    this.prints.load(state.prints);
  }
}
