import { z } from "zod";
import { DAY } from "../../market/duration.js";
import type { Severity } from "../events/event-parts.js";
import type { Window } from "../state/window.js";

const MINUTES_A_DAY = 1440;
const DAYS_KEPT = 20;
/** With fewer bars to a day, as with daily bars, days are joined until they hold this many. */
const FEWEST_BARS = 25;
/** In usual peaks. */
const CRITICAL_SIZE = 2;

export const peakMovesSchema = z.object({
  /** Each past day's largest move, oldest first. */
  past: z.array(z.number()),
  /** Today's largest move, its bars so far and its local day of the week. */
  peak: z.number(),
  bars: z.int(),
  day: z.int(),
  /** The row of the window that comes next. */
  next: z.int(),
});

type PeakMovesState = z.infer<typeof peakMovesSchema>;

/**
 * The largest one-bar move of each recent day: the yardstick of severity. A day has one peak whatever
 * the length of its bars, so a threshold in peaks is passed about as often on seconds as on minutes.
 */
export class PeakMoves {
  constructor(
    private readonly bar: number,
    readonly state: PeakMovesState = { past: [], peak: 0, bars: 0, day: 0, next: 0 },
  ) {}

  /** The median day's largest move; today's until a day has passed. 0 if the asset has never moved. */
  get usual(): number {
    const peaks = this.state.past.filter((peak) => peak > 0).sort((a, b) => a - b);
    return peaks[peaks.length >> 1] ?? this.state.peak;
  }

  /** How a move of this size ranks in the asset's own history. Null for one that an ordinary day holds. */
  severityOf(size: number): Severity | null {
    const { usual, state } = this;
    if (size > Math.min(CRITICAL_SIZE * usual, Math.max(state.peak, ...state.past))) return "critical";
    return size > usual ? "warning" : null;
  }

  /** Takes in the window's rows up to `end`, however they came there: bars, a warm-up or a restore. */
  catchUp(window: Window, end: number): void {
    const { state } = this;
    const from = Math.max(state.next, window.first);
    if (from >= end) return;
    const moves = window.column(0, from, end);
    const minutes = window.tagsOf(from, end);
    for (let row = 0; row < moves.length; row++) {
      const day = Math.floor(minutes[row]! / MINUTES_A_DAY);
      if (state.bars >= FEWEST_BARS && (day !== state.day || this.bar >= DAY)) this.endDay();
      state.day = day;
      state.bars++;
      state.peak = Math.max(state.peak, Math.abs(moves[row]!));
    }
    state.next = end;
  }

  /** For a window whose rows have changed: the next `catchUp` reads it all again. */
  startOver(): void {
    Object.assign(this.state, { past: [], peak: 0, bars: 0, day: 0, next: 0 });
  }

  private endDay(): void {
    const { state } = this;
    state.past = [...state.past.slice(1 - DAYS_KEPT), Number(state.peak.toPrecision(3))];
    state.peak = 0;
    state.bars = 0;
  }
}
