import { WEEK } from "../../market/calendar.js";
import { DAY, MINUTE } from "../../market/duration.js";
import type { AssetSettings } from "../settings/asset-settings.js";
import type { Window } from "../state/window.js";
import { AssetOutlook } from "./asset-outlook.js";

/**
 * The outlook of an asset that was stored without one, from the returns in its window, of which the last
 * ended at `lastEnd` or in the bar before. A window has no gaps' returns, so nights start from their prior.
 */
export function outlookFromWindow(settings: AssetSettings, window: Window, lastEnd: number): AssetOutlook {
  const outlook = new AssetOutlook(settings);
  if (settings.observesValues) return outlook;
  const { bar, sessionBreak } = settings;
  const changes = window.column(0, window.first, window.total);
  const ends = endsOf(settings, window.tagsOf(window.first, window.total), lastEnd);
  const observe = (end: number, change: number | null, isGap: boolean): void =>
    outlook.observe({ end, change, isGap, above: 0, below: 0 });
  let previous = ends[0]! - bar;
  for (const [row, end] of ends.entries()) {
    if (bar < DAY && end - previous > bar && end - previous >= sessionBreak) observe(end - bar, null, true);
    observe(end, changes[row]!, false);
    previous = end;
  }
  if (ends.length === 0 || previous < lastEnd) observe(lastEnd, null, true);
  return outlook;
}

/** Rows hold only their minute of the week, so their times are counted back from the last. */
function endsOf({ bar, calendar }: AssetSettings, minutes: Uint16Array, lastEnd: number): Float64Array {
  const ends = new Float64Array(minutes.length);
  let end = lastEnd;
  let minute = calendar.minuteOfWeek(lastEnd);
  for (let row = minutes.length - 1; row >= 0; row--) {
    const back = ((minute - minutes[row]!) * MINUTE + WEEK) % WEEK;
    const isLast = row === minutes.length - 1;
    if (!isLast || back > 0) end -= bar < MINUTE && back <= MINUTE ? bar : Math.max(back, bar);
    minute = minutes[row]!;
    ends[row] = end;
  }
  return ends;
}
