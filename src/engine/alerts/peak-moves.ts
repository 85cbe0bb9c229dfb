import { z } from "zod";
import { DAY } from "../../market/duration.js";
import type { Severity } from "../events/event-parts.js";
import type { Window } from "../state/window.js";

const MINUTES_A_DAY = 1440;
const DAYS_KEPT = 20;
/** With fewer bars to a day, as with daily bars, days are joined until they hold this many. */
const FEWEST_BARS = 5;
/** In usual peaks: a critical move, and the least at which a move larger than any that is kept is one. */
const CRITICAL_SIZE = 2.5;
const RECORD_SIZE = 1.5;

export const peakMovesSchema = z.object({
  /** Each past day's largest move, oldest first. */
  past: z.array(z.number()),
  /** Today's largest move, its bars so far and its local day of the week. */
  peak: z.number(),
  bars: z.int(),
  day: z.int(),
  /** The row of the window that comes next. */
  next: z.int(),
  /** The end of the last bar whose move was critical. */
  largeAt: z.number().optional(),
});

type PeakMovesState = z.infer<typeof peakMovesSchema>;

export function noPeaks(): PeakMovesState {
  return { past: [], peak: 0, bars: 0, day: 0, next: 0 };
}

/**
 * The largest one-bar move of each recent day: the yardstick of severity. A day has one peak whatever
 * the length of its bars, so a threshold in peaks is passed about as often on seconds as on minutes.
 */
export class PeakMoves {
  private sorted: readonly number[] | undefined;
  private median: number | undefined;

  constructor(
    private readonly bar: number,
    readonly state: PeakMovesState = noPeaks(),
  ) {}

  /** The median day's largest move; at least today's until two have passed. 0 if the asset has never moved. */
  get usual(): number {
    const { past, peak } = this.state;
    // Rules ask at every bar, and `past` is replaced once a day.
    if (this.sorted !== past) {
      const peaks = past.filter((each) => each > 0).sort((a, b) => a - b);
      [this.sorted, this.median] = [past, peaks[peaks.length >> 1]];
    }
    // The first day may be only a few quiet minutes.
    return past.length < 2 ? Math.max(this.median ?? 0, peak) : (this.median ?? peak);
  }

  /** The size beyond which a move is critical. On the first day every other move is a record, so those do not count. */
  get critical(): number {
    const { usual, state } = this;
    const record = state.past.length === 0 ? Infinity : Math.max(state.peak, ...state.past);
    return Math.min(CRITICAL_SIZE * usual, Math.max(RECORD_SIZE * usual, record));
  }

  /** What one peak stands for, in words. */
  get period(): string {
    return FEWEST_BARS * this.bar > DAY ? `${FEWEST_BARS} bars` : "day";
  }

  /** How a move of this size ranks in the asset's own history. Null for one that an ordinary day holds. */
  severityOf(size: number): Severity | null {
    const { usual } = this;
    if (!(size > usual && usual > 0)) return null;
    return size > this.critical ? "critical" : "warning";
  }

  /** Takes in the window's rows up to `end`, however they came there: bars, a warm-up or a restore. */
  catchUp(window: Window, end: number): void {
    const { state } = this;
    const from = Math.max(state.next, window.first);
    if (from >= end) return;
    const moves = window.column(0, from, end);
    const minutes = window.tagsOf(from, end);
    for (let row = 0; row < moves.length; row++)
      this.add(moves[row]!, Math.floor(minutes[row]! / MINUTES_A_DAY));
    state.next = end;
  }

  /** For a window whose rows have changed: the next `catchUp` reads it all again. */
  startOver(): void {
    Object.assign(this.state, noPeaks());
  }

  /** `day` is any number that changes from one day to the next. */
  add(move: number, day: number): void {
    const { state } = this;
    if (state.bars >= FEWEST_BARS && (day !== state.day || this.bar >= DAY)) this.endDay();
    state.day = day;
    state.bars++;
    state.peak = Math.max(state.peak, Math.abs(move));
  }

  private endDay(): void {
    const { state } = this;
    state.past = [...state.past.slice(1 - DAYS_KEPT), Number(state.peak.toPrecision(3))];
    state.peak = 0;
    state.bars = 0;
  }
}
