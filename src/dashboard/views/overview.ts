import { isPortfolioAlert } from "../data/alert-book.js";
import type { AssetState } from "../data/asset-state.js";
import type { Board } from "../data/board.js";
import { el, setChildren, setText } from "../dom.js";
import { count, fixed, level as percent } from "../format.js";
import { LevelChoice } from "../parts/choice.js";
import { emptyState, panel } from "../parts/panel.js";
import { AssetTable, type Sorting } from "./asset-table.js";
import { Attention } from "./attention.js";
import { summaryFigures } from "./summary.js";
import type { View } from "./view.js";

/** Kept while the reader looks at an asset and comes back. */
const kept: Sorting & { search: string } = { column: null, reversed: false, search: "" };

export class OverviewView implements View {
  readonly title: string = "Overview";
  readonly element: HTMLElement;
  private readonly summary: HTMLElement = el("dl", "figures");
  private readonly hint: HTMLElement = el("span");
  private readonly notice: HTMLElement = el("div");
  private readonly footnote: HTMLElement = el("p", "footnote");
  private readonly attention: Attention;
  private readonly levels: LevelChoice;
  private readonly table: AssetTable;

  constructor(private readonly board: Board) {
    this.table = new AssetTable(kept, board.changed);
    this.attention = new Attention(board);
    this.levels = new LevelChoice(board.changed);
    const tools = el("div", "tools", this.searchBox(), this.levels.element);
    this.table.element.append(this.notice);
    this.element = el(
      "div",
      "page overview",
      el("h1", "unseen", "Overview"),
      this.attention.element,
      this.summary,
      panel({ title: "Assets", hint: this.hint, tools }, this.table.element, this.footnote),
    );
  }

  render(): void {
    const { board } = this;
    const assets = [...board.assets.values()];
    const level = this.levels.offer(levelsOf(assets));
    const firing = board.alerts.firing();
    const alerting = new Set(firing.filter((alert) => !isPortfolioAlert(alert)).map(({ asset }) => asset));
    const context = { level, now: board.now(), alerting };
    const search = kept.search.trim().toLowerCase();
    const found = search === "" ? assets : assets.filter(({ name }) => name.toLowerCase().includes(search));
    this.table.show(found, context);
    const order = kept.column === null ? ", heaviest tails first" : "";
    setText(
      this.hint,
      `${search === "" ? "" : `${fixed(found.length, 0)} of `}${count(assets.length, "asset")}${order}`,
    );
    setText(
      this.footnote,
      `VaR and ES are the next bar's loss at ${percent(level)}, as a log return; the 1-day VaR is a long's. A lower tail index is a heavier tail.`,
    );
    setChildren(this.summary, ...summaryFigures(assets, board, context));
    setChildren(this.notice, ...(found.length > 0 ? [] : [this.explainEmpty(assets.length)]));
    this.attention.render(assets, firing);
  }

  private searchBox(): HTMLElement {
    const attributes = {
      type: "search",
      placeholder: "Search",
      "aria-label": "Search assets",
      spellcheck: "false",
    };
    const input = el("input", { ...attributes, "aria-keyshortcuts": "/" });
    input.value = kept.search;
    input.addEventListener("input", () => {
      kept.search = input.value;
      this.table.rewind();
      this.render();
    });
    input.addEventListener("keydown", (event) => {
      if (event.key !== "ArrowDown" && event.key !== "Enter") return;
      event.preventDefault();
      this.table.focusRow(0);
    });
    return el("span", "search", input, el("kbd", { "aria-hidden": "true" }, "/"));
  }

  private explainEmpty(assets: number): HTMLElement {
    if (assets > 0) return emptyState("No asset matches", `No name contains “${kept.search.trim()}”.`);
    if (this.board.service === null) return emptyState("Loading…");
    const command = `tailwatch publish prices.csv --url ${new URL(".", location.href).href.slice(0, -1)}`;
    return emptyState(
      "No assets yet",
      "An asset appears when its first bar closes. To send some ticks:",
      el("code", "", command),
    );
  }
}

function levelsOf(assets: readonly AssetState[]): number[] {
  const levels = new Set<number>();
  for (const { forecast } of assets) for (const { level } of forecast?.risk ?? []) levels.add(level);
  return [...levels];
}
