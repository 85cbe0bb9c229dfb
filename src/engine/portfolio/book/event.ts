import { formatDuration } from "../../../market/duration.js";
import { formatInstant } from "../../events/instant.js";
import { limitName } from "../definition.js";
import type { LimitUse, PortfolioEvent } from "../events.js";
import { type PortfolioPlan, unitOf } from "../plan.js";
import type { BookFigures } from "./figures.js";

/** `closed` is the end of the last aligned bar. `gain` is null where no bar has just closed. */
export interface Moment {
  readonly seq: number;
  readonly closed: number;
  readonly missing: readonly string[];
  readonly gain: number | null;
}

export function eventOf(
  plan: PortfolioPlan,
  { seq, closed, missing, gain }: Moment,
  figures: BookFigures,
): PortfolioEvent {
  const { status, note, paramsVersion, ...rest } = figures;
  return {
    type: "portfolio",
    portfolio: plan.id,
    seq,
    asOf: Number.isFinite(closed) ? formatInstant(closed) : null,
    bar: formatDuration(plan.bar),
    status,
    note,
    paramsVersion,
    unit: unitOf(plan),
    market: plan.definition.market ?? null,
    missing: [...missing],
    return: gain,
    ...rest,
    limits: status === "deleted" ? [] : limitUses(plan, figures),
  };
}

function limitUses({ definition }: PortfolioPlan, { risk, outlook }: BookFigures): LimitUse[] {
  return definition.limits.map((limit) => {
    const { measure, level, threshold, horizon = null } = limit;
    const rows = horizon === null ? risk : outlook?.find((entry) => entry.horizon === horizon)?.risk;
    const value = rows?.find((row) => row.level === level)?.[measure] ?? null;
    const used = value === null ? null : value / threshold;
    return { name: limitName(limit), measure, level, horizon, threshold, value, used };
  });
}
