import type { ForecastEvent } from "../../client/index.js";
import { el, setText } from "../dom.js";
import { horizonName, level as percent, type Unit } from "../format.js";
import { describeBreaches, statusBadge } from "../parts/badges.js";
import { panel } from "../parts/panel.js";
import { Table } from "../parts/table.js";
import { instant, zoneName } from "../time.js";

/** An asset's VaR and ES to the close and over whole days. */
export class OutlookPanel {
  readonly element: HTMLElement;
  private readonly hint: HTMLElement = el("span");
  private readonly footnote: HTMLElement = el("p", "footnote");
  private readonly table: Table = new Table("Outlook", [
    ["Horizon", "wrap"],
    ["VaR long", "number"],
    ["ES long", "number from-tablet"],
    ["VaR short", "number"],
    ["ES short", "number from-tablet"],
    ["Breaches", "number from-tablet"],
    ["Status"],
  ]);

  constructor() {
    this.element = panel({ title: "Outlook", hint: this.hint }, this.table.element, this.footnote);
  }

  render({ outlook = [] }: ForecastEvent, level: number, unit: Unit, isStale: boolean): void {
    this.element.hidden = outlook.length === 0;
    setText(this.hint, `${percent(level)}, nights included`);
    this.table.show(
      outlook.map(({ horizon, until, status, risk, breaches }) => {
        const { long, short } = risk.find((each) => each.level === level) ?? {};
        return [
          el("span", "", horizonName(horizon), el("small", "", `until ${instant(until)} ${zoneName()}`)),
          ...[long?.var, long?.es, short?.var, short?.es].map(unit.format),
          breaches ? describeBreaches(breaches) : "Not yet",
          statusBadge(isStale ? "stale" : status),
        ];
      }),
    );
    const isWarming = outlook.some(({ status }) => status === "warming");
    setText(
      this.footnote,
      isWarming ? "A warming horizon errs wide. Daily candles in the history make it live." : "",
    );
  }
}
