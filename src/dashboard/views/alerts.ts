import type { AlertEvent } from "../../client/index.js";
import type { Board } from "../data/board.js";
import { type Child, el } from "../dom.js";
import { instant } from "../format.js";
import { alertBadge, alertFigure, alertLink, alertTitle } from "../parts/alert-text.js";
import { badge } from "../parts/badges.js";
import { panel } from "../parts/panel.js";
import { type Column, Table } from "../parts/table.js";
import type { View } from "./view.js";

const MOST_ROWS = 200;
const HEAVINESS = "A tail spike's value is the tail's heaviness: one over its index, where it has an index.";

const columns = (time: string): Column[] => [
  ["State", "state"],
  [time, "when"],
  ["Name", "name"],
  ["Rule", "wrap"],
  ["Value", "number measure from-tablet"],
  ["Threshold", "number measure from-tablet"],
];

export class AlertsView implements View {
  readonly title: string = "Alerts";
  readonly element: HTMLElement;
  private readonly firing: Table = new Table("Firing alerts", columns("Since, UTC"));
  private readonly recent: Table = new Table("Recent alerts", columns("At, UTC"));
  private readonly firingHint: HTMLElement = el("span");

  constructor(private readonly board: Board) {
    this.element = el(
      "div",
      "page alerts-page",
      el("header", "page-head", el("h1", "", "Alerts")),
      panel({ title: "Firing", hint: this.firingHint }, this.firing.element, el("p", "footnote", HEAVINESS)),
      panel({ title: "Recent", hint: "Newest first" }, this.recent.element),
    );
  }

  render(): void {
    const { alerts, service } = this.board;
    const firing = alerts.firing();
    const waiting = service === null ? "Loading…" : null;
    this.firingHint.replaceChildren(
      firing.length > MOST_ROWS ? `The newest ${MOST_ROWS} of ${firing.length}` : "",
    );
    this.firing.show(
      firing.slice(0, MOST_ROWS).map((alert) => [badge("bad", "Firing"), ...this.cells(alert)]),
      waiting ?? "No alert is firing.",
    );
    this.recent.show(
      alerts.recent().map((alert) => [alertBadge(alert), ...this.cells(alert)]),
      waiting ?? "No alert has fired yet.",
    );
  }

  private cells(alert: AlertEvent): Child[] {
    const figures = [alert.value, alert.threshold].map((figure) => alertFigure(alert, figure, this.board));
    return [instant(alert.asOf), alertLink(alert), alertTitle(alert), ...figures];
  }
}
