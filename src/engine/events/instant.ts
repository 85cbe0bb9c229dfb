import { DAY, HOUR, MINUTE, SECOND } from "../../market/duration.js";

const KEPT_DATES = 256;
const TWO_DIGITS = Array.from({ length: 60 }, (_, value) => String(value).padStart(2, "0"));

const dates = new Map<number, string>();

/** As `toISOString` gives it, but cheaper. A forecast has five instants, on a few dates. */
export function formatInstant(time: number): string {
  if (time % SECOND !== 0) return new Date(time).toISOString();
  const day = Math.floor(time / DAY);
  let date = dates.get(day);
  if (date === undefined) {
    if (dates.size >= KEPT_DATES) dates.clear();
    date = new Date(day * DAY).toISOString().slice(0, -"00:00:00.000Z".length);
    dates.set(day, date);
  }
  const rest = time - day * DAY;
  const hours = TWO_DIGITS[Math.floor(rest / HOUR)];
  const minutes = TWO_DIGITS[Math.floor((rest % HOUR) / MINUTE)];
  return `${date}${hours}:${minutes}:${TWO_DIGITS[(rest % MINUTE) / SECOND]}.000Z`;
}
