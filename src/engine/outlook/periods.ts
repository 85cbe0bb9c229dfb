import { z } from "zod";
import { DAY } from "../../market/duration.js";
import type { TradingDays } from "../../market/hours/trading-days.js";
import { BreachRecord, breachStateSchema } from "../asset/breach-record.js";
import type { Breaches } from "../events/event-parts.js";
import type { OutlookScore } from "../partition.js";
import type { HorizonFigures } from "./figures.js";

const periodSchema = z.object({
  from: z.number(),
  until: z.number(),
  /** The series' total change when it began. */
  total: z.number(),
});

export const periodsStateSchema = z.array(
  z.object({ horizon: z.string(), open: periodSchema.nullable(), breaches: breachStateSchema }),
);

export type PeriodsState = z.infer<typeof periodsStateSchema>;

interface Scored {
  readonly horizon: string;
  open: z.infer<typeof periodSchema> | null;
  readonly breaches: BreachRecord;
}

/** A step of the series: from one bar's end to the next, with its total change before and after. */
export interface Move {
  readonly from: number;
  readonly to: number;
  readonly before: number;
  readonly after: number;
}

/**
 * Scores the live outlook on periods that do not overlap, so that breaches are independent and can be
 * counted: `close` from each day's first bar, and the others from close to close.
 */
export class Periods {
  /** Counts the changes to `state`. */
  revision: number = 0;
  private readonly scored: readonly Scored[];

  constructor(horizons: readonly string[], level: number, stored: PeriodsState = []) {
    this.scored = horizons.map((horizon) => {
      const own = stored.find((each) => each.horizon === horizon && each.breaches.level === level);
      return { horizon, open: own?.open ?? null, breaches: new BreachRecord(level, own?.breaches) };
    });
  }

  get state(): PeriodsState {
    return this.scored.map(({ horizon, open, breaches }) => ({ horizon, open, breaches: breaches.state }));
  }

  /** Scores the periods that this move ends or passes, and adds them to `scores` if that is given. */
  advance(move: Move, days: TradingDays, scores?: OutlookScore[]): void {
    for (const each of this.scored) {
      const { open, horizon } = each;
      if (open === null || move.to < open.until) continue;
      this.revision++;
      // A period with no bar in it was an undeclared holiday, and its risk falls on the next trading day.
      if (move.from === open.from && move.to > open.until) {
        open.until = days.closeAfter(move.to - 1);
        if (horizon === "close") each.open = null;
        if (horizon === "close" || move.to < open.until) continue;
      }
      const change = (move.to === open.until ? move.after : move.before) - open.total;
      const { limits } = each.breaches.score(change)!;
      scores?.push({ horizon, from: open.from, until: open.until, change, limits });
      each.open = null;
    }
  }

  /** Starts a period for each horizon that has none and is at its starting point. */
  offer(figures: readonly HorizonFigures[], asOf: number, total: number, days: TradingDays): void {
    for (const [index, each] of this.scored.entries()) {
      const { status, until, risk, hasNight } = figures[index]!;
      if (each.open !== null || status !== "live") continue;
      const isStart = each.horizon === "close" ? !hasNight : days.calendar.bar >= DAY || days.isLastBar(asOf);
      if (!isStart) continue;
      each.open = { from: asOf, until, total };
      each.breaches.expect({ status, risk });
      this.revision++;
    }
  }

  /** The change of the bar that ended at `end` has proved to be `shift` more. */
  amend(end: number, shift: number): void {
    for (const { open } of this.scored) if (open !== null && open.from < end) open.total -= shift;
    this.revision++;
  }

  /** Undefined until a period has been scored. */
  summary(index: number): Breaches | undefined {
    const { breaches } = this.scored[index]!;
    return breaches.state.scored === 0 ? undefined : breaches.summary();
  }
}
