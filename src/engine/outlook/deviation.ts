/**
 * The deviation of the return over a horizon, on each side. With the levels V, the recent return R, the
 * trend T and the leverage ρ of `variance-levels.ts`, L days of usual variance ahead, and a calibration c:
 *
 *   ln σ = ½ ln L + ½ Σ wₖ ln Vₖ + a ρ R + b + g c        ln σ(long, short) = ln σ ∓ (s₀ + s₁ ρ + s₂ T)
 *
 * The further the horizon, the more weight goes to the long run, and the more leverage skews it.
 * The constants are the same for every asset; docs/outlook.md says where they come from.
 */
import type { LevelReading } from "./variance-levels.js";

interface Constants {
  readonly days: number;
  readonly weights: readonly number[];
  readonly leverage: number;
  readonly bias: number;
  readonly calibration: number;
  readonly skew: readonly [constant: number, leverage: number, trend: number];
}

/** Between two rows, the result is interpolated in the logarithm of the horizon. */
const BY_HORIZON: readonly Constants[] = [
  {
    days: 0.4,
    weights: [0.12, 0.6, 0.13, 0.03, 0.12],
    leverage: 0.35,
    bias: 0.13,
    calibration: 0.55,
    skew: [0, 0.3, 0],
  },
  {
    days: 1,
    weights: [0.14, 0.36, 0.3, 0.03, 0.17],
    leverage: 0.28,
    bias: 0.08,
    calibration: 0.75,
    skew: [0, 0.3, 0.01],
  },
  {
    days: 10,
    weights: [0.1, 0.1, 0.35, 0.05, 0.4],
    leverage: 0.22,
    bias: 0.11,
    calibration: 1,
    skew: [0.05, 0.8, 0.025],
  },
  {
    days: 30,
    weights: [0.06, 0.07, 0.25, 0.1, 0.52],
    leverage: 0.15,
    bias: 0.12,
    calibration: 1,
    skew: [0.05, 0.8, 0.025],
  },
];
const ONE_DAY = BY_HORIZON[1]!;
/** Soft caps, in logs, for states beyond any that the constants were fitted on. */
const LARGEST_LEVERAGE_TERM = 0.8;
const LARGEST_SKEW = 0.5;

export interface Deviations {
  readonly long: number;
  readonly short: number;
}

/** `days` is how far ahead the horizon ends, and `length` its usual variance in days, nights included. */
export function deviationsOver(
  reading: LevelReading,
  { days, length }: { readonly days: number; readonly length: number },
  calibration: number,
): Deviations {
  let next = 1;
  while (next < BY_HORIZON.length - 1 && BY_HORIZON[next]!.days < days) next++;
  const [near, far] = [BY_HORIZON[next - 1]!, BY_HORIZON[next]!];
  const share = Math.min(Math.max(Math.log(days / near.days) / Math.log(far.days / near.days), 0), 1);
  const logOf = (row: Constants): number =>
    logDeviation(reading, row) + row.bias + row.calibration * calibration;
  const deviation = Math.sqrt(length) * Math.exp((1 - share) * logOf(near) + share * logOf(far));
  const tilt = Math.exp(
    softCap((1 - share) * skewOf(reading, near) + share * skewOf(reading, far), LARGEST_SKEW),
  );
  return { long: deviation / tilt, short: deviation * tilt };
}

/** Of the next day, before any calibration: what that day's return is measured against. */
export function plainDeviation(reading: LevelReading, length: number): number {
  return Math.sqrt(length) * Math.exp(logDeviation(reading, ONE_DAY));
}

function logDeviation({ logLevels, leverage, recent }: LevelReading, row: Constants): number {
  let sum = 0;
  for (let span = 0; span < logLevels.length; span++) sum += row.weights[span]! * logLevels[span]!;
  return sum / 2 + softCap(row.leverage * leverage * recent, LARGEST_LEVERAGE_TERM);
}

function skewOf({ leverage, trend }: LevelReading, { skew }: Constants): number {
  return skew[0] + skew[1] * leverage + skew[2] * trend;
}

/** Close to the value while that is small, and never beyond the cap. */
function softCap(value: number, cap: number): number {
  return value / Math.sqrt(1 + (value / cap) ** 2);
}
