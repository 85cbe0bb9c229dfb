import { type Changes, gainFrom } from "../../market/changes.js";
import type { LevelRisk, MoneyRisk } from "./event-parts.js";

/**
 * Revalues the position at each log-return loss. That is exact for VaR. For ES it is the loss at the
 * mean tail return, since a short's mean loss in money does not exist under a power tail. A level's loss is linear,
 * so both are exact.
 */
export function moneyRisk(position: number, risk: readonly LevelRisk[], changes: Changes): MoneyRisk {
  const direction = position < 0 ? 1 : -1;
  const revalue = (loss: number): number => -position * gainFrom(changes, direction * loss);
  return {
    position,
    risk: risk.map(({ level, long, short }) => {
      const loss = position < 0 ? short : long;
      return { level, var: revalue(loss.var), es: loss.es === null ? null : revalue(loss.es) };
    }),
  };
}
