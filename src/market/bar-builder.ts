import type { Calendar } from "./calendar.js";
import { type Changes, changeBetween } from "./changes.js";
import { PrintFilter, type PrintFilterState, type PrintVerdicts } from "./print-filter.js";
import type { RejectionReason, Tick } from "./tick.js";

/** Before any real time, and finite so that it can be stored as JSON. */
export const NEVER = -8.64e15;

/** The least log return inside a bar that is told of. A level has no natural size, so its own ticks give one. */
export const LEAST_NOTICED_MOVE = 0.005;
const LEAST_NOTICED_TICKS = 8;
/** A move is told of again each time that it grows by this factor. */
const NOTICE_STEP = 1.1;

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
  /** The timer closed it long after a busy asset's last tick, so `price` may not be its close. */
  isIncomplete?: true;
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

type Close = Pick<Bar, "end" | "time" | "price">;

/** What should not wait for the bar to close. */
export type Notice =
  /** A tick that the print filter believes is far from the last close. */
  | { readonly type: "move"; readonly from: Close; readonly to: Close }
  /** The first tick since the last close that was late, or stamped ahead of the wall clock. `by` is in milliseconds. */
  | { readonly type: "late" | "skew"; readonly time: number; readonly by: number };

export interface BarSink {
  notice?(notice: Notice): void;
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
  /** The end of the latest bar that has closed. */
  closedThrough: number = NEVER;
  /** That bar, where it is known. */
  lastClose: Close | null = null;
  private isHeld: boolean = false;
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
    if (time <= this.closedThrough) return true;
    return !this.isHeld && time < this.clock && this.closesAfter(time) < this.clock;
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
    if (!this.isHeld) this.closeBefore(tick.time);
    if (this.rules.badPrints) this.prints.judge(tick, this);
    else this.keep(tick);
  }

  /** Until `release`, ticks close no bar, and any bar after the last closed one takes ticks. */
  hold(): void {
    this.isHeld = true;
  }

  release(): void {
    this.isHeld = false;
    this.closeBefore(this.clock);
  }

  /** Takes back a clock that is ahead of `time`, with the bars that wrong times opened. */
  rewind(time: number): void {
    this.prints.settle(this);
    this.open = this.open.filter((bar) => bar.time <= time);
    this.closedThrough = Math.min(this.closedThrough, time - 1);
    this.clock = time;
  }

  /** Closes every bar whose grace period ended before `time`. */
  closeBefore(time: number, isIncomplete: boolean = false): void {
    const doubtedSince = this.prints.doubtedSince;
    if (doubtedSince < time && this.closesAfter(doubtedSince) < time) this.prints.settle(this);
    while (this.open.length > 0 && this.open[0]!.end + this.rules.grace < time) {
      const bar = this.open.shift()!;
      this.closedThrough = bar.end;
      this.lastClose = bar;
      if (isIncomplete) bar.isIncomplete = true;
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
    const isFirst = bar === undefined || bar.end !== end;
    if (place === this.open.length && (isFirst || price > bar.high || price < bar.low)) {
      const from = (isFirst ? bar : this.open[place - 2]) ?? this.lastClose;
      const reached = isFirst ? undefined : price > bar.high ? bar.high : bar.low;
      if (from !== null) this.noticeMove(from, tick, end, reached);
    }
    if (isFirst) {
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

  /** `reached` is the bar's extreme before this tick, on its side. */
  private noticeMove(from: Close, { time, price }: Tick, end: number, reached: number | undefined): void {
    const { changes } = this.rules;
    const least = changes === "log" ? LEAST_NOTICED_MOVE : LEAST_NOTICED_TICKS * this.prints.typicalMove;
    // Most ticks end here, with no logarithm.
    if (Math.abs(price - from.price) < (changes === "log" ? least * from.price : least)) return;
    const move = changeBetween(changes, from.price, price);
    const before = reached === undefined ? 0 : changeBetween(changes, from.price, reached);
    const stepOf = (size: number): number => Math.floor(Math.log(size / least) / Math.log(NOTICE_STEP));
    if (stepOf(Math.abs(move)) <= stepOf(Math.max(0, Math.sign(move) * before))) return;
    const last = { end: from.end, time: from.time, price: from.price };
    this.sink.notice?.({ type: "move", from: last, to: { end, time, price } });
  }
}
