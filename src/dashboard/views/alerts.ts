import type { AlertEvent } from "../../client/index.js";
import type { Board } from "../data/board.js";
import { type Child, el, setText } from "../dom.js";
import { alertBadge, alertLink, alertSentence, alertTitle, isCritical } from "../parts/alert-text.js";
import { panel } from "../parts/panel.js";
import { type Column, Table } from "../parts/table.js";
import { instant, zoneName } from "../time.js";
import { SilencesPanel } from "./silences.js";
import type { View } from "./view.js";

const MOST_ROWS = 200;

const columns = (time: string): Column[] => [
  ["State", "state"],
  [time, "when"],
  ["Name", "name"],
  ["What happened", "wrap what"],
];

export class AlertsView implements View {
  readonly title: string = "Alerts";
  readonly element: HTMLElement;
  private readonly firing: Table = new Table("Firing alerts", [
    ...columns("Since"),
    ["Action", "number action"],
  ]);
  private readonly recent: Table = new Table("Recent alerts", columns("At"));
  private readonly firingHint: HTMLElement = el("span");
  private readonly silences: SilencesPanel;

  constructor(private readonly board: Board) {
    this.silences = new SilencesPanel(board.changed);
    this.element = el(
      "div",
      "page alerts-page",
      el("header", "page-head", el("h1", "", "Alerts")),
      panel({ title: "Firing", hint: this.firingHint }, this.silences.error, this.firing.element),
      this.silences.element,
      panel({ title: "Recent", hint: "Newest first" }, this.recent.element),
    );
    for (const table of [this.firing, this.recent]) table.element.classList.add("alert-rows");
    this.silences.listenTo(this.element);
  }

  render(): void {
    const { alerts, service, link } = this.board;
    const firing = alerts
      .firing()
      .sort((first, second) => Number(isCritical(second)) - Number(isCritical(first)));
    const waiting = service === null ? "Loading…" : null;
    const shown = firing.length > MOST_ROWS ? `${MOST_ROWS} of ${firing.length}, critical` : "Critical";
    setText(this.firingHint, `${shown} first. Times in ${zoneName()}`);
    this.silences.render(link.state === "connected");
    this.firing.show(
      firing.slice(0, MOST_ROWS).map((alert) => [...this.cells(alert), this.silences.actionFor(alert)]),
      waiting ?? "No alert is firing.",
    );
    this.recent.show(
      alerts.recent().map((alert) => this.cells(alert)),
      waiting ?? "No alert has fired yet.",
    );
  }

  private cells(alert: AlertEvent): Child[] {
    const what = el("span", "", alertTitle(alert), el("small", "", alertSentence(alert, this.board)));
    return [alertBadge(alert), instant(alert.asOf), alertLink(alert), what];
  }
}
