import { type Child, el, setChildren, setText } from "../dom.js";

export type Column = readonly [heading: string, className?: string];

/** A short table that is redrawn cell by cell, so that focus and selection stay where they are. */
export class Table {
  readonly element: HTMLElement;
  private readonly table: HTMLTableElement;
  private readonly body: HTMLTableSectionElement = el("tbody");
  private readonly note: HTMLElement = el("p", "table-note");

  constructor(
    label: string,
    private readonly columns: readonly Column[],
  ) {
    const headings = columns.map(([heading, className = ""]) =>
      el("th", { scope: "col", class: className }, heading),
    );
    this.table = el("table", { "aria-label": label }, el("thead", "", el("tr", "", ...headings)), this.body);
    this.element = el("div", "table-box", this.table, this.note);
  }

  /** `whenEmpty` is shown in place of a table without rows. */
  show(rows: readonly (readonly Child[])[], whenEmpty: string = ""): void {
    this.table.hidden = rows.length === 0;
    setText(this.note, rows.length === 0 ? whenEmpty : "");
    while (this.body.rows.length > rows.length) this.body.deleteRow(-1);
    for (const [index, cells] of rows.entries()) {
      const row = this.body.rows[index] ?? this.addRow();
      for (const [column, content] of cells.entries()) setChildren(row.cells[column]!, content);
    }
  }

  private addRow(): HTMLTableRowElement {
    const cells = this.columns.map(([, className]) => el("td", className));
    return this.body.appendChild(el("tr", "", ...cells));
  }
}
