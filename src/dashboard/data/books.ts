import type { PortfolioEvent } from "../../client/index.js";
import type { LimitUse, PortfolioOutlook, PortfolioRisk } from "../../engine/portfolio/events.js";
import type { PortfolioState } from "./board.js";

export function outlookOf(event: PortfolioEvent, horizon: string): PortfolioOutlook | undefined {
  return event.outlook?.find((each) => each.horizon === horizon);
}

export function riskOver(event: PortfolioEvent, horizon: string, level: number): PortfolioRisk | undefined {
  return outlookOf(event, horizon)?.risk.find((risk) => risk.level === level);
}

/** The limit that is nearest to its breach, or furthest beyond it. */
export function tightestLimit({ limits = [] }: PortfolioEvent): LimitUse | undefined {
  return limits.toSorted((first, second) => (second.used ?? -1) - (first.used ?? -1))[0];
}

/** The most used first, and those without a limit last. */
export function byLimitUse(books: Iterable<PortfolioState>): PortfolioState[] {
  return Array.from(books, (book) => ({ book, used: tightestLimit(book.latest)?.used ?? -1 }))
    .sort(
      (first, second) =>
        second.used - first.used || first.book.latest.portfolio.localeCompare(second.book.latest.portfolio),
    )
    .map(({ book }) => book);
}
