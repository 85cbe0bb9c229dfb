import type { Bar } from "./bar-builder.js";
import { type Changes, changeBetween, withoutRounding } from "./changes.js";
import { DAY } from "./duration.js";

/** Longer than any weekend with its holidays. */
const DAILY_BREAK_BARS = 10;

/** A move over more bars than this that went unseen would pass for one bar's shock. */
const OUTAGE_BARS = 2;

const MOST_SPLITS_AHEAD = 100;
export const LONG_PAUSE = 6.5 * DAY;
export const MOST_LONG_PAUSES = 24;

/** Prices from `time` on are divided by `ratio`. */
export interface Split {
  readonly time: number;
  readonly ratio: number;
}

export interface ReturnRules {
  readonly bar: number;
  readonly sessionBreak: number;
  readonly splits: readonly Split[];
  readonly changes: Changes;
  /** A model of values has no use for gaps. */
  readonly observesValues: boolean;
}

export interface ReturnMeterState {
  previous: Bar | null;
  /** The time between the last two bars. */
  pause: number | null;
  /** Splits declared at run time that are still ahead. */
  splits: Split[];
  /** The ends either side of the latest pauses of about a week or more, which a minute of the week cannot show. */
  longPauses?: [from: number, to: number][];
}

/** How the price changed since the bar before. */
export interface BarChange {
  /** Null for a first bar and after a gap. */
  readonly return: number | null;
  readonly gap: { readonly from: number; readonly return: number } | null;
}

/** One asset's bars to split-adjusted log returns, or a level's changes, with breaks in trading set apart as gaps. */
export class ReturnMeter {
  constructor(
    private readonly rules: ReturnRules,
    readonly state: ReturnMeterState = { previous: null, pause: null, splits: [] },
  ) {}

  /** Also restates the high and low of a bar that holds a split in the units of its close. */
  measure(bar: Bar): BarChange {
    const { state, rules } = this;
    const { previous, pause } = state;
    const splits = this.allSplits();
    restateRange(bar, splits);
    state.previous = bar;
    if (state.splits.length > 0) state.splits = state.splits.filter(({ time }) => time > bar.time);
    if (previous === null) return { return: null, gap: null };
    const change = adjustedChange(rules.changes, previous, bar, splits);
    state.pause = bar.end - previous.end;
    if (state.pause > Math.max(LONG_PAUSE, 1.5 * rules.bar))
      state.longPauses = [...(state.longPauses ?? []).slice(1 - MOST_LONG_PAUSES), [previous.end, bar.end]];
    const isOutage = bar.afterOutage && rules.bar < DAY && state.pause > OUTAGE_BARS * rules.bar;
    return !rules.observesValues && (isOutage || isBreak(state.pause, pause, rules))
      ? { return: null, gap: { from: previous.end, return: change } }
      : { return: change, gap: null };
  }

  /** Carries on from a bar that was measured elsewhere. */
  startAfter(bar: Bar, longPauses?: ReturnMeterState["longPauses"]): void {
    if (longPauses !== undefined) this.state.longPauses = longPauses;
    this.state.previous = bar;
    this.state.pause = this.rules.bar;
  }

  /** The change between two prices that are no older than the last bar. */
  between(from: Pick<Bar, "time" | "price">, to: Pick<Bar, "time" | "price">): number {
    return adjustedChange(this.rules.changes, from, to, this.allSplits());
  }

  /** For a split after the last bar. Gives the reason for a refusal, or null. A second declaration replaces the first, so a retry is safe. */
  declareSplit(split: Split): string | null {
    const { state } = this;
    const others = state.splits.filter(({ time }) => time !== split.time);
    if (this.rules.splits.some(({ time }) => time === split.time))
      return "the config already declares a split at that time";
    if (others.length >= MOST_SPLITS_AHEAD)
      return `at most ${MOST_SPLITS_AHEAD} splits can be declared ahead`;
    state.splits = [...others, split];
    return null;
  }

  /** A split that was declared at run time and later added to the config counts once, as the config has it. */
  private allSplits(): readonly Split[] {
    const configured = this.rules.splits;
    if (this.state.splits.length === 0) return configured;
    const declared = this.state.splits.filter(({ time }) => !configured.some((split) => split.time === time));
    return [...configured, ...declared];
  }
}

/** Extremes that the change of units hid are lost, so the range can only come out too narrow. */
function restateRange(bar: Bar, splits: readonly Split[]): void {
  let { high, low } = bar;
  for (const { time, ratio } of splits) {
    if (bar.highTime < time && time <= bar.time) high /= ratio;
    if (bar.lowTime < time && time <= bar.time) low /= ratio;
  }
  bar.high = Math.max(high, low, bar.price);
  bar.low = Math.min(high, low, bar.price);
  bar.highTime = bar.time;
  bar.lowTime = bar.time;
}

/** The change from one price to a later one, allowing for the splits between them. A level has none. */
export function adjustedChange(
  changes: Changes,
  from: Pick<Bar, "time" | "price">,
  to: Pick<Bar, "time" | "price">,
  splits: readonly Split[],
): number {
  let value = changeBetween(changes, from.price, to.price);
  if (changes === "absolute") return value;
  for (const split of splits) {
    if (from.time < split.time && split.time <= to.time) value += Math.log(split.ratio);
  }
  return withoutRounding(value);
}

/**
 * Whether the time between two bar ends is a break in trading, across which there is no return.
 * Daily bars also go by the pause before, so that a monthly series is not all breaks.
 */
export function isBreak(
  pause: number,
  previousPause: number | null,
  rules: { bar: number; sessionBreak: number },
): boolean {
  if (rules.bar < DAY) return pause > rules.bar && pause >= rules.sessionBreak;
  return previousPause !== null && pause > Math.max(DAILY_BREAK_BARS * rules.bar, 3 * previousPause);
}
