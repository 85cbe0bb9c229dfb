import { modulo } from "../../market/calendar.js";
import { DAY } from "../../market/duration.js";
import type { LevelRisk, Loss } from "../events/event-parts.js";
import { deviationsOver } from "./deviation.js";
import { daysOf } from "./horizons.js";
import type { Outlook } from "./outlook.js";

/** Days of history from which a horizon is live: this many, and at least four times its own length. */
const FEWEST_DAYS = 20;
const FEWEST_HORIZONS = 4;
/** With n days of history the figures are widened by this over (n + this): twofold at first, by 9% at 20. */
const CAUTION_DAYS = 2;

export interface HorizonFigures {
  readonly horizon: string;
  readonly until: number;
  readonly status: "warming" | "live";
  readonly risk: LevelRisk[];
  /** Whether a gap between two days' trading lies within it. */
  readonly hasNight: boolean;
}

/** The forecast for the next bar, which the outlook must agree with. */
export interface NextBar {
  readonly until: number;
  readonly status: "warming" | "live";
  readonly risk: readonly LevelRisk[];
}

interface Span {
  readonly until: number;
  /** How far ahead it ends, in days of usual activity. */
  readonly days: number;
  /** Its usual variance in such days, nights included. */
  readonly length: number;
  readonly hasNight: boolean;
}

/** VaR and ES from the end of the last bar that was observed. Empty until the price has moved. */
export function outlookFigures(
  outlook: Outlook,
  horizons: readonly string[],
  levels: readonly { readonly level: number }[],
  nextBar: NextBar,
): HorizonFigures[] {
  const reading = outlook.read();
  if (reading === null || outlook.block === null) return [];
  const asOf = outlook.block.end;
  const known = outlook.levels.state.days;
  const caution = 1 + CAUTION_DAYS / (known + CAUTION_DAYS);
  const standard = outlook.tails.risk(levels);
  const { calibration } = outlook.tails;
  return horizons.map((horizon) => {
    const days = daysOf(horizon);
    const span = days === 0 ? spanToClose(outlook, asOf) : spanOfDays(outlook, asOf, days);
    const { until, hasNight } = span;
    // One question has one answer: over the next bar alone, it is that bar's forecast.
    if (until === nextBar.until && !hasNight)
      return { horizon, until, status: nextBar.status, risk: [...nextBar.risk], hasNight };
    const { long, short } = deviationsOver(reading, span, calibration);
    const risk = standard.map((row, index) => ({
      level: row.level,
      long: atLeast(row.long, caution * long, nextBar.risk[index]!.long),
      short: atLeast(row.short, caution * short, nextBar.risk[index]!.short),
    }));
    const isLive = known >= Math.max(FEWEST_DAYS, FEWEST_HORIZONS * days);
    return { horizon, until, status: isLive ? "live" : "warming", risk, hasNight };
  });
}

function spanToClose({ days, profile, nights }: Outlook, asOf: number): Span {
  const until = days.closeAfter(asOf);
  const factor = profile.weekdayFactor(until);
  const { bar } = days.calendar;
  if (bar >= DAY) return { until, days: 1, length: factor, hasNight: false };
  const { night: nightLength, reopens } = days.week;
  const isWeekend = until - asOf > 1.5 * DAY;
  const toReopening = modulo(reopens - days.calendar.timeOfWeek(asOf), DAY);
  const hasNight = isWeekend || (nightLength > 0 && toReopening < until - asOf);
  const share = profile.lengthOf(isWeekend ? until - DAY : asOf, until);
  // Until the hours are known, most of the day's trading may be still to come.
  const trading = factor * (days.areKnown ? share : Math.max(share, 1));
  const night = hasNight ? (isWeekend ? nights.weekend : nights.night) : 0;
  return { until, days: trading, length: trading + night, hasNight };
}

function spanOfDays({ days, profile, nights }: Outlook, asOf: number, count: number): Span {
  const { until, weekends } = days.daysAhead(asOf, count);
  const trading = count === 1 ? profile.weekdayFactor(asOf + DAY / 2) : count;
  const night = (count - weekends) * nights.night + weekends * nights.weekend;
  return { until, days: count, length: trading + night, hasNight: days.calendar.bar < DAY };
}

/** No horizon is safer than its own first bar, which is also the quickest to see a crash. */
function atLeast(standard: Loss, deviation: number, ofBar: Loss): Loss {
  return {
    var: Math.max(deviation * standard.var, ofBar.var),
    es: ofBar.es === null ? null : Math.max(deviation * standard.es!, ofBar.es),
  };
}
