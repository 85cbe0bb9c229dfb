import type { LevelRisk, MoneyRisk } from "./event-parts.js";

/** A short's loss has no ceiling; this one keeps it finite. */
const LARGEST_LOG_RETURN = 600;

/**
 * Revalues the position at each log-return loss. That is exact for VaR. For ES it is the loss at the
 * mean tail return, since a short's mean loss in money does not exist under a power tail.
 */
export function moneyRisk(position: number, risk: readonly LevelRisk[]): MoneyRisk {
  const direction = position < 0 ? 1 : -1;
  const revalue = (loss: number): number =>
    -position * Math.expm1(Math.min(direction * loss, LARGEST_LOG_RETURN));
  return {
    position,
    risk: risk.map(({ level, long, short }) => {
      const loss = position < 0 ? short : long;
      return { level, var: revalue(loss.var), es: loss.es === null ? null : revalue(loss.es) };
    }),
  };
}
