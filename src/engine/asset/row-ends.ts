import type { Calendar } from "../../market/calendar.js";
import { DAY, MINUTE } from "../../market/duration.js";
import { MOST_LONG_PAUSES, type ReturnMeterState } from "../../market/returns.js";

const MINUTES_A_WEEK = 7 * 1440;

/**
 * The end of each row's bar, counted back from the asset's last bar by the rows' local minutes of the week.
 * NaN where that cannot tell: before the pauses that are remembered, and in a minute that lacks some of its bars.
 */
export function endsOfRows(
  minutes: Uint16Array,
  lastEnd: number,
  calendar: Calendar,
  longPauses: ReturnMeterState["longPauses"] = [],
): Float64Array {
  const { bar } = calendar;
  const ends = new Float64Array(minutes.length).fill(Number.NaN);
  const oldest = longPauses.length < MOST_LONG_PAUSES ? -Infinity : longPauses[0]![0];
  let latest = lastEnd;
  for (let row = minutes.length - 1; row >= 0; row--) {
    let end = latestAt(minutes[row]!, latest, calendar);
    for (const [from, to] of longPauses.toReversed())
      if (end > from && end < to) end = latestAt(minutes[row]!, from, calendar);
    if (end < oldest) break;
    ends[row] = end;
    // A daily bar may be an hour short when the clocks change.
    latest = end - (bar >= DAY ? bar - DAY / 2 : bar);
  }
  if (bar < MINUTE) dropIncompleteMinutes(ends, bar);
  return ends;
}

/** The latest end, at or before `time`, that falls in this local minute of the week. */
function latestAt(minute: number, time: number, calendar: Calendar): number {
  const back = (calendar.minuteOfWeek(time) - minute + MINUTES_A_WEEK) % MINUTES_A_WEEK;
  let start = (Math.floor(time / MINUTE) - back) * MINUTE;
  const slip = minute - calendar.minuteOfWeek(start);
  // The clocks have changed in between.
  if (slip !== 0) start += (slip - Math.round(slip / MINUTES_A_WEEK) * MINUTES_A_WEEK) * MINUTE;
  if (calendar.bar >= DAY) return Math.min(start, time);
  return Math.floor(Math.min(start + MINUTE - 1, time) / calendar.bar) * calendar.bar;
}

/** Rows fill a minute from its end, so they are in their places only if they reach back to its start. */
function dropIncompleteMinutes(ends: Float64Array, bar: number): void {
  const minuteOf = (end: number): number => Math.floor(end / MINUTE);
  for (let from = 0, to = 1; from < ends.length; from = to++) {
    while (minuteOf(ends[to]!) === minuteOf(ends[from]!)) to++;
    if (minuteOf(ends[from]! - bar) === minuteOf(ends[from]!)) ends.fill(Number.NaN, from, to);
  }
}
