import type { AssetState } from "../data/asset-state.js";
import { el, setAttribute, setChildren } from "../dom.js";
import { ASSET_COLUMNS, type AssetColumn, heaviestTail, type TableContext } from "./asset-columns.js";

/** Equal to `--row` in the style sheet. */
const ROW_HEIGHT = 36;
const SPARE_ROWS = 8;
/** Rows come and go this many at a time, so that most frames of a scroll change nothing. */
const ROW_STEP = 4;
/** Rows keep their places this long, and for as long as they are being pointed at or stepped through. */
const HOLD_MS = 3000;

const names: Intl.Collator = new Intl.Collator("en", { numeric: true });

export interface Sorting {
  /** Null for the heaviest tails first. */
  column: AssetColumn | null;
  reversed: boolean;
}

/** Only the rows in sight exist, so that its cost does not grow with the number of assets. */
export class AssetTable {
  readonly element: HTMLElement;
  private readonly table: HTMLTableElement;
  private readonly headings: HTMLElement[];
  private readonly body: HTMLTableSectionElement = el("tbody");
  private readonly above: HTMLElement = spacer();
  private readonly below: HTMLElement = spacer();
  /** Each row in sight, with what it was last drawn from. */
  private readonly rows: Map<AssetState, { row: HTMLTableRowElement; inputs: unknown[] }> = new Map();
  private order: readonly AssetState[] = [];
  private heldUntil: number = 0;
  private context: TableContext | null = null;

  constructor(
    private readonly sorting: Sorting,
    private readonly changed: () => void,
  ) {
    this.headings = ASSET_COLUMNS.map((column) => this.heading(column));
    const head = el("thead", "", el("tr", { "aria-rowindex": "1" }, ...this.headings));
    this.table = el(
      "table",
      { class: "assets", "aria-label": "Assets" },
      head,
      this.above,
      this.body,
      this.below,
    );
    this.element = el("div", "scroller", this.table);
    this.element.addEventListener("scroll", () => this.drawRows());
    this.body.addEventListener("pointermove", () => this.hold());
    this.body.addEventListener("keydown", (event) => this.step(event));
    this.body.addEventListener("click", ({ target }) => {
      const isSelecting = getSelection()?.isCollapsed === false;
      if (!(target instanceof Element) || target.closest("a") || isSelecting) return;
      target.closest("tr")?.querySelector("a")?.click();
    });
  }

  show(assets: readonly AssetState[], context: TableContext): void {
    this.context = context;
    const listed = new Set(this.order);
    const isSameSet = assets.length === listed.size && assets.every((asset) => listed.has(asset));
    if (!isSameSet || Date.now() >= this.heldUntil) {
      this.order = sortAssets(assets, this.sorting, context);
      this.hold();
    }
    setAttribute(this.table, "aria-rowcount", String(assets.length + 1));
    for (const [index, column] of ASSET_COLUMNS.entries()) {
      const direction = this.sorting.reversed === Boolean(column.descends) ? "ascending" : "descending";
      setAttribute(this.headings[index]!, "aria-sort", column === this.sorting.column ? direction : null);
    }
    this.drawRows();
  }

  /** Shows the top of the table, in a fresh order. */
  rewind(): void {
    this.heldUntil = 0;
    this.element.scrollTop = 0;
  }

  focusRow(index: number): void {
    const place = Math.max(0, Math.min(index, this.order.length - 1));
    const { scrollTop, clientHeight } = this.element;
    const lowest = (place + 2) * ROW_HEIGHT - clientHeight;
    this.element.scrollTop = Math.max(lowest, Math.min(scrollTop, place * ROW_HEIGHT));
    this.hold();
    this.drawRows();
    this.rows.get(this.order[place]!)?.row.querySelector("a")?.focus({ preventScroll: true });
  }

  private hold(): void {
    this.heldUntil = Date.now() + HOLD_MS;
  }

  private heading(column: AssetColumn): HTMLElement {
    const attributes = { scope: "col", class: column.className };
    if (!column.rank) return el("th", attributes, column.heading);
    const button = el("button", { type: "button" }, column.heading);
    // A third click goes back to the heaviest tails first.
    button.addEventListener("click", () => {
      const { sorting } = this;
      const isSorted = sorting.column === column;
      sorting.column = isSorted && sorting.reversed ? null : column;
      sorting.reversed = isSorted && !sorting.reversed;
      this.rewind();
      this.changed();
    });
    return el("th", attributes, button);
  }

  private step(event: KeyboardEvent): void {
    const page = Math.floor(this.element.clientHeight / ROW_HEIGHT) - 1;
    const steps: Record<string, number> = { ArrowUp: -1, ArrowDown: 1, PageUp: -page, PageDown: page };
    const step = { ...steps, Home: -Infinity, End: Infinity }[event.key];
    const row = (event.target as Element).closest("tr");
    if (step === undefined || row === null) return;
    event.preventDefault();
    this.focusRow(Number(row.getAttribute("aria-rowindex")) - 2 + step);
  }

  private drawRows(): void {
    const count = Math.ceil(this.element.clientHeight / ROW_HEIGHT) + 2 * SPARE_ROWS;
    const top = Math.round(this.element.scrollTop / ROW_HEIGHT / ROW_STEP) * ROW_STEP - SPARE_ROWS;
    const first = Math.max(0, Math.min(top, this.order.length - count));
    const visible = this.order.slice(first, first + count);
    const focused = document.activeElement?.closest("tr");
    this.above.style.height = `${first * ROW_HEIGHT}px`;
    this.below.style.height = `${(this.order.length - first - visible.length) * ROW_HEIGHT}px`;
    for (const [asset, { row }] of this.rows) {
      if (visible.includes(asset)) continue;
      row.remove();
      this.rows.delete(asset);
    }
    for (const [offset, asset] of visible.entries()) {
      const row = this.rowOf(asset);
      setAttribute(row, "aria-rowindex", String(first + offset + 2));
      if (this.body.rows[offset] !== row) this.body.insertBefore(row, this.body.rows[offset] ?? null);
    }
    // Moving or redrawing a row takes the focus from its link.
    if (focused?.parentNode === this.body) focused.querySelector("a")?.focus({ preventScroll: true });
  }

  private rowOf(asset: AssetState): HTMLTableRowElement {
    const context = this.context!;
    const [isStale, isAlerting] = [asset.isStale(context.now), context.alerting.has(asset.name)];
    const inputs = [asset.latest, asset.sparkline, context.level, isStale, isAlerting];
    const known = this.rows.get(asset);
    if (known?.inputs.every((input, index) => input === inputs[index])) return known.row;
    const row = known?.row ?? el("tr", "", ...ASSET_COLUMNS.map(({ className }) => el("td", className)));
    this.rows.set(asset, { row, inputs });
    row.classList.toggle("stale", isStale);
    row.classList.toggle("alerting", isAlerting);
    for (const [index, { cell }] of ASSET_COLUMNS.entries()) {
      setChildren(row.cells[index]!, ...cell(asset, context));
    }
    return row;
  }
}

function spacer(): HTMLElement {
  return el("tbody", { class: "spacer", "aria-hidden": "true" }, el("tr"));
}

function sortAssets(assets: readonly AssetState[], sorting: Sorting, context: TableContext): AssetState[] {
  const rankOf = sorting.column?.rank ?? heaviestTail;
  const direction = sorting.reversed ? -1 : 1;
  const compare = (first: number | string | null, second: number | string | null): number => {
    if (first === second) return 0;
    if (first === null || second === null) return first === null ? 1 : -1;
    return (
      direction * (typeof first === "string" ? names.compare(first, String(second)) : first - Number(second))
    );
  };
  return assets
    .map((asset) => ({ asset, rank: rankOf(asset, context) }))
    .sort(
      (first, second) => compare(first.rank, second.rank) || (first.asset.name < second.asset.name ? -1 : 1),
    )
    .map(({ asset }) => asset);
}
