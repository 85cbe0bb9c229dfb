import { ABSENT } from "./format.js";
import { chosenZone } from "./preferences.js";

const DAY_MS = 86_400_000;

export function isLocal(): boolean {
  return chosenZone.get() === "local";
}

export function switchZone(): void {
  chosenZone.set(isLocal() ? "utc" : "local");
}

/** Follows a time on the page. */
export function zoneName(): string {
  return isLocal() ? "local time" : "UTC";
}

/** The reader's wall clock at this instant, as if it were UTC. */
export function wallTime(time: number): number {
  return isLocal() ? time - 60_000 * new Date(time).getTimezoneOffset() : time;
}

/** The instant that a `datetime-local` field names, in the zone that the page shows. */
export function parseWallTime(text: string): number {
  return Date.parse(isLocal() ? text : `${text}Z`);
}

/** Without the parts that say nothing: today's date, or the midnight of a daily bar. */
export function instant(time: string | number | null): string {
  if (time === null) return ABSENT;
  const wall = wallTime(new Date(time).getTime());
  const [day = "", clock = ""] = new Date(wall).toISOString().split("T");
  if (wall % DAY_MS === 0) return day;
  const isToday = Math.floor(wall / DAY_MS) === Math.floor(wallTime(Date.now()) / DAY_MS);
  return (isToday ? "" : `${day} `) + clock.replace(/(\.000)?Z$/, "");
}
