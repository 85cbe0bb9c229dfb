import type { AlertEvent } from "../../client/index.js";
import type { AssetState } from "../data/asset-state.js";
import type { Board } from "../data/board.js";
import { byLimitUse } from "../data/books.js";
import { type Child, el, link, setChildren, setText } from "../dom.js";
import { count, fixed } from "../format.js";
import { alertItem, alertLink, isCritical } from "../parts/alert-text.js";
import { statusBadge } from "../parts/badges.js";
import { describeDoubt } from "../parts/doubts.js";
import { panel } from "../parts/panel.js";
import { assetHref } from "../routes.js";
import { statusOf } from "./asset-columns.js";
import { BooksTable } from "./books/books-table.js";

const MOST_BOOKS = 5;
const MOST_LISTED = 30;
/** The worst first. */
const DOUBTFUL: readonly string[] = ["unstable", "suspect", "stale"];

/** What a desk must see first: books by limit use, critical alerts, and figures that are not to be trusted. */
export class Attention {
  readonly element: HTMLElement;
  private readonly books: BooksTable;
  private readonly allBooks: HTMLElement = link("#/portfolios", "");
  private readonly alerts: HTMLElement = el("ul", "alert-list");
  private readonly alertsHint: HTMLElement = el("span");
  private readonly doubts: HTMLElement = el("ul", "alert-list");
  private readonly doubtsHint: HTMLElement = el("span");

  constructor(private readonly board: Board) {
    this.books = new BooksTable(board);
    this.element = el(
      "div",
      "attention",
      panel({ title: "Books", hint: "By limit use", tools: this.allBooks }, this.books.element),
      panel(
        { title: "Critical alerts", hint: this.alertsHint, tools: link("#/alerts", "All alerts") },
        this.alerts,
      ),
      panel({ title: "Stale or suspect", hint: this.doubtsHint }, this.doubts),
    );
  }

  render(assets: readonly AssetState[], firing: readonly AlertEvent[]): void {
    const { board } = this;
    const books = byLimitUse(board.portfolios.values());
    this.books.list(books.slice(0, MOST_BOOKS));
    setText(this.allBooks, books.length > MOST_BOOKS ? `All ${count(books.length, "book")}` : "");

    const critical = firing.filter(isCritical);
    const warnings = firing.length - critical.length;
    setText(this.alertsHint, totalOf(critical.length));
    this.fill(
      this.alerts,
      critical
        .slice(0, MOST_LISTED)
        .map((alert) => alertItem(alert, board, el("span", "named", alertLink(alert)))),
      warnings === 0 ? "No alert is firing." : `None. ${count(warnings, "warning")} firing.`,
    );

    const now = board.now();
    const doubtful = DOUBTFUL.flatMap((status) => assets.filter((asset) => statusOf(asset, now) === status));
    setText(this.doubtsHint, totalOf(doubtful.length));
    this.fill(
      this.doubts,
      doubtful
        .slice(0, MOST_LISTED)
        .map((asset) =>
          el(
            "li",
            "",
            el("span", "named", link(assetHref(asset.name), asset.name)),
            statusBadge(statusOf(asset, now)),
            el("span", "what", describeDoubt(asset, now) ?? ""),
          ),
        ),
      "None.",
    );
  }

  private fill(list: HTMLElement, items: readonly Child[], whenEmpty: string): void {
    const quiet = el("li", "quiet", this.board.service === null ? "Loading…" : whenEmpty);
    setChildren(list, ...(items.length > 0 ? items : [quiet]));
  }
}

function totalOf(total: number): string {
  if (total === 0) return "";
  return total > MOST_LISTED ? `${MOST_LISTED} of ${fixed(total, 0)}` : String(total);
}
