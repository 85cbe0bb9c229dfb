import { Calendar } from "../../market/calendar.js";
import { DAY } from "../../market/duration.js";
import type { OutlookBar } from "./blocks.js";
import { Outlook, outlookStateSchema } from "./outlook.js";
import type { OutlookPast } from "./past.js";

/** The variance of a continuous price over its squared range (Parkinson, 1980). */
const VARIANCE_OVER_RANGE = 1 / (4 * Math.LN2);
/** Recent days say most of the night, and count as this many nights seen. */
const NIGHT_DAYS = 500;
const NIGHTS_SEEN = 40;
/** In median ranges. One bad candle, or a split, must not set the night. */
const LARGEST_DAY = 10;
/** Without ranges the night is unknown. It is then added to the whole day's variance, which errs wide. */
const LEAST_SHARE_WITH_RANGES = 0.5;

/** What daily candles can tell the outlook of an intraday asset. */
export function pastOfDays(days: readonly OutlookBar[]): OutlookPast {
  const outlook = new Outlook(new Calendar({ bar: DAY, timeZone: "UTC", sessions: [] }));
  for (const day of days) outlook.observe(day);
  const night = nightRatio(days.slice(-NIGHT_DAYS));
  if (night !== null) {
    outlook.levels.rescale(1 / (1 + night));
    outlook.nights.state.night = { sum: NIGHTS_SEEN * night, weight: NIGHTS_SEEN };
  }
  return { state: outlookStateSchema.encode(outlook.save()), block: outlook.block, bar: DAY };
}

/** A candle's range is of the day's trading alone, while its return also holds the night. */
function nightRatio(days: readonly OutlookBar[]): number | null {
  const ranged = days.filter(({ change, above, below }) => change !== null && above + below > 0);
  if (ranged.length === 0 || ranged.length < LEAST_SHARE_WITH_RANGES * days.length) return null;
  const ranges = ranged.map(({ above, below }) => above + below).sort((first, second) => first - second);
  const largest = LARGEST_DAY * ranges[ranges.length >> 1]!;
  let whole = 0;
  let trading = 0;
  for (const { change, above, below } of ranged) {
    if (Math.max(Math.abs(change!), above + below) > largest) continue;
    whole += change! ** 2;
    trading += VARIANCE_OVER_RANGE * (above + below) ** 2;
  }
  if (trading === 0) return null;
  return Math.min(Math.max(whole / trading - 1, 0), 3);
}
