import type { RiskEvent } from "../../../client/index.js";
import type { Board } from "../../data/board.js";
import { byLimitUse } from "../../data/books.js";
import { el, setChildren } from "../../dom.js";
import { emptyState, panel } from "../../parts/panel.js";
import type { View } from "../view.js";
import { BooksTable } from "./books-table.js";
import { PortfolioDetail } from "./portfolio-detail.js";

/** The portfolio asked for, or the only one, or else all of them by limit use. */
export class PortfoliosView implements View {
  readonly title: string;
  readonly element: HTMLElement = el("div", "page");
  private readonly books: BooksTable;
  private readonly list: HTMLElement;
  private readonly absence: HTMLElement = el("div", "panel");
  private detail: PortfolioDetail | null = null;

  constructor(
    private readonly board: Board,
    private readonly asked: string | null,
  ) {
    this.title = asked ?? "Portfolios";
    this.books = new BooksTable(board);
    this.list = panel(
      { title: "Books", hint: "By limit use. VaR is at each book's highest level" },
      this.books.element,
    );
  }

  take(event: RiskEvent): void {
    this.detail?.take(event);
  }

  render(): void {
    const books = byLimitUse(this.board.portfolios.values());
    const only = books.length === 1 ? books[0] : undefined;
    const state = this.asked === null ? only : this.board.portfolios.get(this.asked);
    if (this.detail?.name !== state?.latest.portfolio) {
      this.destroy();
      this.detail = state ? new PortfolioDetail(this.board, state.latest.portfolio) : null;
    }
    const shown =
      this.detail?.element ?? (this.asked === null && books.length > 0 ? this.list : this.absence);
    if (shown.parentNode !== this.element)
      this.element.replaceChildren(...(state ? [] : [el("h1", "unseen", this.title)]), shown);
    if (state) this.detail?.render(state);
    else if (shown === this.list) this.books.list(books);
    else setChildren(this.absence, this.explainAbsence());
  }

  destroy(): void {
    this.detail?.destroy();
  }

  private explainAbsence(): HTMLElement {
    if (this.board.service === null) return emptyState("Loading…");
    if (this.asked !== null)
      return emptyState("Unknown portfolio", `The service has none named “${this.asked}”.`);
    return emptyState(
      "No portfolios yet",
      "Define one under portfolios in the config file, or over HTTP:",
      el("code", "", 'PUT /v1/portfolios/desk {"weights": {"AAA": 0.6, "BBB": 0.4}}'),
    );
  }
}
