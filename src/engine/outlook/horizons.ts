import { z } from "zod";

const LONGEST_OUTLOOK_DAYS = 30;

export const outlookHorizonSchema = z
  .string()
  .regex(/^(close|([1-9]|[12]\d|30)d)$/, `expected "close", or from "1d" to "${LONGEST_OUTLOOK_DAYS}d"`)
  .describe('"close", or a number of trading days such as "10d"');

export const DEFAULT_OUTLOOK: readonly string[] = ["close", "1d", "10d"];

/** 0 for `close`. */
export function daysOf(horizon: string): number {
  return horizon === "close" ? 0 : Number.parseInt(horizon, 10);
}

/** As it reads after "the VaR". */
export function describeHorizon(horizon: string): string {
  const days = daysOf(horizon);
  return days === 0 ? "to the close" : `over ${days === 1 ? "one day" : `${days} days`}`;
}

/** Shortest first, and each once. */
export function sortHorizons(horizons: readonly string[]): string[] {
  return [...new Set(horizons)].sort((first, second) => daysOf(first) - daysOf(second));
}
