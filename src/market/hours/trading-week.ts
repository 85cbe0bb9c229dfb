import { DAY, HOUR } from "../duration.js";

/** A day with less than this share of the longest day's hours, such as a Sunday evening, joins the next. */
const LEAST_SHARE_OF_HOURS = 1 / 3;

/** A usual week, cut into days. Times are local. */
export interface TradingWeek {
  /** When one day ends and the next begins: after midnight, and up to the next. */
  readonly dayEnd: number;
  /** By weekday from Monday: how long before `dayEnd` trading stops; null if it is no trading day. */
  readonly stopsEarlyBy: readonly (number | null)[];
  /** The longest pause that comes every day; 0 for a market that trades round the clock. */
  readonly night: number;
  /** The time of day at which the night ends. */
  readonly reopens: number;
  /** For each step of the week from Monday 00:00, 1 if the market is open. */
  readonly open: Uint8Array;
  readonly step: number;
}

/** Without a `dayClose`, the day ends where the night begins, or at midnight if there is no night. */
export function tradingWeek(
  isOpen: (timeOfWeek: number) => boolean,
  step: number,
  dayClose: number | null,
): TradingWeek {
  const perDay = DAY / step;
  const open = new Uint8Array(7 * perDay);
  for (let place = 0; place < open.length; place++) open[place] = isOpen((place + 0.5) * step) ? 1 : 0;
  // An asset that trades too thinly to show any hours may trade at any.
  if (!open.includes(1)) open.fill(1);
  const night = longestDailyPause(open, perDay);
  const hasNight = night.length * step >= HOUR / 2;
  const dayEnd = (dayClose ?? (hasNight ? night.start * step : 0)) || DAY;
  const days = Array.from({ length: 7 }, (_, weekday) => {
    const end = weekday * perDay + Math.ceil(dayEnd / step);
    let steps = 0;
    let quiet = 0;
    for (let place = end - perDay; place < end; place++) {
      steps += open.at(place)!;
      quiet = open.at(place) ? 0 : quiet + 1;
    }
    return { steps, quiet };
  });
  const fewest = LEAST_SHARE_OF_HOURS * Math.max(...days.map(({ steps }) => steps));
  const stopsEarlyBy = days.map(({ steps, quiet }) => (steps < fewest ? null : quiet * step));
  const reopens = ((night.start + night.length) % perDay) * step;
  return { dayEnd, stopsEarlyBy, night: hasNight ? night.length * step : 0, reopens, open, step };
}

/** The longest run of times of day at which the market is open on no day of the week. */
function longestDailyPause(open: Uint8Array, perDay: number): { start: number; length: number } {
  const isEverOpen = new Uint8Array(perDay);
  for (let place = 0; place < open.length; place++) isEverOpen[place % perDay]! |= open[place]!;
  let longest = { start: 0, length: 0 };
  // Two laps, for a pause that spans midnight.
  for (let place = 0, length = 0; place < 2 * perDay; place++) {
    length = isEverOpen[place % perDay] ? 0 : length + 1;
    if (length > longest.length) longest = { start: (place + 1 - length) % perDay, length };
  }
  return longest;
}
