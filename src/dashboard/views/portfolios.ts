import type { RiskEvent } from "../../client/index.js";
import type { Board } from "../data/board.js";
import { el, link, setChildren } from "../dom.js";
import { emptyState } from "../parts/panel.js";
import { portfolioHref } from "../routes.js";
import { PortfolioDetail } from "./portfolio-detail.js";
import type { View } from "./view.js";

/** A tab for each portfolio, and the one asked for, or else the first. */
export class PortfoliosView implements View {
  readonly title: string;
  readonly element: HTMLElement;
  private readonly tabs: HTMLElement = el("nav", { class: "chips", "aria-label": "Portfolios" });
  private readonly slot: HTMLElement = el("div");
  private detail: PortfolioDetail | null = null;

  constructor(
    private readonly board: Board,
    private readonly asked: string | null,
  ) {
    this.title = asked ?? "Portfolios";
    this.element = el("div", "page", this.tabs, this.slot);
  }

  take(event: RiskEvent): void {
    this.detail?.take(event);
  }

  render(): void {
    const names = [...this.board.portfolios.keys()].sort();
    const name = this.asked ?? names[0];
    const state = name === undefined ? undefined : this.board.portfolios.get(name);
    const tabs = names.map((each) => link(portfolioHref(each), each));
    if (state) tabs[names.indexOf(name!)]?.setAttribute("aria-current", "page");
    setChildren(this.tabs, ...(tabs.length === 1 && state ? [] : tabs));
    if (this.detail?.name !== state?.latest.portfolio) {
      this.destroy();
      this.detail = state ? new PortfolioDetail(this.board, state.latest.portfolio) : null;
      this.slot.replaceChildren(this.detail?.element ?? "");
    }
    if (state) this.detail?.render(state);
    else setChildren(this.slot, el("h1", "unseen", this.title), el("div", "panel", this.explainAbsence()));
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
