import type { Board, PortfolioState } from "../../data/board.js";
import { outlookOf, tightestLimit } from "../../data/books.js";
import { type Child, el, link } from "../../dom.js";
import { ABSENT, portfolioUnit } from "../../format.js";
import { statusBadge } from "../../parts/badges.js";
import { describeLimit, limitUse } from "../../parts/limits.js";
import { Table } from "../../parts/table.js";
import { portfolioHref } from "../../routes.js";

/** Books, each with the limit that it is nearest to. */
export class BooksTable extends Table {
  constructor(private readonly board: Board) {
    super("Books", [
      ["Book", "name"],
      ["Limit used"],
      ["Of", "from-tablet wrap"],
      ["One-day VaR", "number"],
      ["Status"],
    ]);
  }

  list(books: readonly PortfolioState[]): void {
    this.show(
      books.map((book) => this.row(book)),
      this.board.service === null ? "Loading…" : "No book is defined.",
    );
  }

  private row(book: PortfolioState): Child[] {
    const { latest } = book;
    const unit = portfolioUnit(latest.unit);
    const limit = tightestLimit(latest);
    const day = outlookOf(latest, "1d");
    const status = this.board.portfolioStatus(book);
    return [
      link(portfolioHref(latest.portfolio), latest.portfolio),
      limit ? limitUse(limit) : el("span", "hint", "No limit"),
      limit ? `${unit.format(limit.threshold)}, ${describeLimit(limit)}` : "",
      day ? unit.format(day.risk.at(-1)?.var) : ABSENT,
      // The row's figure is the day's, which can be warming in a book that is live.
      statusBadge(status === "live" ? (day?.status ?? status) : status),
    ];
  }
}
