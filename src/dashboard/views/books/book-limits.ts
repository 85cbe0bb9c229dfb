import type { PortfolioEvent } from "../../../client/index.js";
import { outlookOf, riskOver, tightestLimit } from "../../data/books.js";
import type { Child } from "../../dom.js";
import { ABSENT, horizonName, level as percent, type Unit } from "../../format.js";
import { describeLimit, limitUse } from "../../parts/limits.js";
import { figure } from "../../parts/panel.js";
import { instant, zoneName } from "../../time.js";

/** A book's one-day VaR against its limit, and the horizons around it. */
export function leadFigures(latest: PortfolioEvent, level: number, unit: Unit): HTMLElement[] {
  const over = (horizon: string, measure: "var" | "es"): HTMLElement[] => {
    const outlook = outlookOf(latest, horizon);
    if (outlook === undefined) return [];
    const label = `${measure === "var" ? "VaR" : "ES"} at ${percent(level)}, ${horizonName(horizon).toLowerCase()}`;
    const detail =
      outlook.status === "warming"
        ? "warming, so on the wide side"
        : `until ${instant(outlook.until)} ${zoneName()}`;
    return [figure(label, unit.format(riskOver(latest, horizon, level)?.[measure]), detail)];
  };
  const ofDay = latest.limits?.find(
    (each) => each.horizon === "1d" && each.measure === "var" && each.level === level,
  );
  const limit = ofDay ?? tightestLimit(latest);
  const others = (latest.outlook ?? []).filter(({ horizon }) => horizon !== "1d");
  return [
    ...over("1d", "var"),
    limit
      ? figure("Limit used", limitUse(limit), `of ${unit.format(limit.threshold)}: ${describeLimit(limit)}`)
      : figure("Limit used", ABSENT, "the book has no limit"),
    ...over("1d", "es"),
    ...others.flatMap(({ horizon }) => over(horizon, "var")),
  ];
}

export function limitRows({ limits = [] }: PortfolioEvent, unit: Unit): Child[][] {
  return limits.map((limit) => [
    limit.name,
    describeLimit(limit),
    unit.format(limit.value),
    unit.format(limit.threshold),
    limitUse(limit),
  ]);
}
