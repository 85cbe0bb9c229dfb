import { z } from "zod";
import { InputError } from "../input-error.js";

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const UNITS: ReadonlyMap<string, number> = new Map([
  ["d", DAY],
  ["h", HOUR],
  ["m", MINUTE],
  ["s", SECOND],
  ["ms", 1],
]);
const DURATION = /^(\d{1,5})(ms|s|m|h|d)$/;
const EXPECTED = "expected a whole number and a unit, such as 500ms, 10s, 1m, 4h or 1d";

/** Text such as `10s`, parsed to milliseconds. */
export const durationSchema = z.string(EXPECTED).regex(DURATION, EXPECTED).transform(parseDuration);

export function parseDuration(text: string): number {
  const [, count, unit = ""] = DURATION.exec(text) ?? [];
  const size = UNITS.get(unit);
  if (size === undefined) throw new InputError(`"${text}" is not a duration: ${EXPECTED}`);
  return Number(count) * size;
}

/** In the largest unit that divides it. */
export function formatDuration(milliseconds: number): string {
  const [unit, size] = [...UNITS].find(([, length]) => milliseconds % length === 0) ?? ["ms", 1];
  return `${milliseconds / size}${unit}`;
}
