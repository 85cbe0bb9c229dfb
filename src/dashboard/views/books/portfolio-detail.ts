import type { PortfolioEvent, RiskEvent } from "../../../client/index.js";
import { Chart } from "../../charts/chart.js";
import {
  gainsPlot,
  MEASURE_NAMES,
  type Measure,
  type PortfolioRisk,
  riskAt,
  riskPlot,
} from "../../charts/portfolio-plots.js";
import { isPortfolioAlert } from "../../data/alert-book.js";
import type { Board, PortfolioState } from "../../data/board.js";
import { type Child, el, link, setChildren, setText } from "../../dom.js";
import {
  ABSENT,
  fixed,
  level as percent,
  portfolioUnit,
  sentence,
  significant,
  tailIndex,
  type Unit,
} from "../../format.js";
import { alertPill } from "../../parts/alert-text.js";
import { badge, statusBadge } from "../../parts/badges.js";
import { LevelChoice } from "../../parts/choice.js";
import { meter } from "../../parts/graphics.js";
import { figure, panel } from "../../parts/panel.js";
import { Span } from "../../parts/span.js";
import { Table } from "../../parts/table.js";
import { assetHref, encodeName } from "../../routes.js";
import { instant, zoneName } from "../../time.js";
import { leadFigures, limitRows } from "./book-limits.js";
import { WhatIfPanel } from "./what-if.js";

const NO_FORECAST = "No forecast yet.";

export class PortfolioDetail {
  readonly element: HTMLElement;
  private readonly facts: HTMLElement = el("div", "facts");
  private readonly caveats: HTMLElement = el("div", "caveats");
  private readonly figures: HTMLElement = el("dl", "figures");
  private readonly contributionsHint: HTMLElement = el("span");
  private readonly lead: HTMLElement = el("dl", "figures lead");
  private readonly limits: Table = new Table("Limits", [
    ["Limit", "name"],
    ["On", "wrap from-tablet"],
    ["Now", "number"],
    ["At most", "number"],
    ["Used"],
  ]);
  private readonly whatIf: WhatIfPanel;
  private readonly zoom = (first: number, last: number): void => this.span.zoomTo(first, last);
  private readonly risk: Chart = new Chart(
    "VaR, ES and CoVaR with their confidence bands",
    "tall",
    this.zoom,
  );
  private readonly gains: Chart = new Chart("Gains against VaR", "medium", this.zoom);
  private readonly contributions: Table = new Table("Contributions", [
    ["Asset", "name"],
    ["Held", "number"],
    ["VaR", "number from-tablet"],
    ["ES", "number from-tablet"],
    ["Share of VaR", "number share"],
  ]);
  private readonly byLevel: Table = new Table("Risk by level", [
    ["Level"],
    ["VaR", "number"],
    ["ES", "number"],
    ["CoVaR", "number"],
    ["Historical VaR", "number from-tablet"],
  ]);
  private readonly levels: LevelChoice;
  private readonly span: Span<PortfolioEvent>;
  private drawn: string = "";

  constructor(
    private readonly board: Board,
    readonly name: string,
  ) {
    const path = `portfolios/${encodeName(name)}`;
    this.whatIf = new WhatIfPanel(path, board.changed);
    this.levels = new LevelChoice(board.changed);
    this.span = new Span(path, name, board.changed);
    const charts = el(
      "div",
      "stack",
      panel({ title: "Risk", hint: "Shaded: 95% confidence bands of the estimates" }, this.risk.element),
      panel({ title: "Gains", hint: "Each against the VaR forecast before it" }, this.gains.element),
    );
    const contributions = panel(
      { title: "What drives it", hint: this.contributionsHint },
      this.contributions.element,
    );
    const byLevel = panel({ title: "By level", hint: "Loss over the next bar" }, this.byLevel.element);
    const tools = el("div", "tools", this.levels.element);
    const head = el("header", "page-head", el("h1", "", name), this.facts, tools);
    this.element = el(
      "div",
      "stack",
      head,
      this.caveats,
      this.lead,
      el(
        "div",
        "split even",
        el("div", "stack drivers", contributions, panel({ title: "Limits" }, this.limits.element)),
        this.whatIf.element,
      ),
      this.figures,
      this.span.element,
      el("div", "split even", charts, el("div", "stack", byLevel)),
    );
  }

  take(event: RiskEvent): void {
    if (event.type === "portfolio" && event.portfolio === this.name) this.span.live.add(event);
    if (event.type === "alert" && isPortfolioAlert(event) && event.asset === this.name)
      this.span.live.add(event);
  }

  render(state: PortfolioState): void {
    const { latest } = state;
    const levels = latest.risk.map((risk) => risk.level);
    const level = this.levels.offer(levels);
    const unit = portfolioUnit(latest.unit);
    this.span.refresh(this.board.link.state === "connected" ? this.board.epoch : null);
    setChildren(this.lead, ...leadFigures(latest, level, unit));
    this.limits.show(
      limitRows(latest, unit),
      "None. Give the book some under limits, with PATCH or in the config.",
    );
    this.whatIf.render(latest, level);
    setChildren(this.facts, ...this.factsOf(state));
    setChildren(this.caveats, ...caveatsOf(latest).map((text) => el("p", "", badge("warn", text))));
    setChildren(this.figures, ...figuresOf(latest, level, unit));
    setText(
      this.contributionsHint,
      levels.length > 0 ? `Parts of the next bar's ${percent(Math.max(...levels))} VaR and ES` : "",
    );
    this.byLevel.show(
      latest.risk.map((risk) => [
        percent(risk.level),
        ...[risk.var, risk.es, risk.covar, risk.historicalVar].map(unit.format),
      ]),
      NO_FORECAST,
    );
    this.contributions.show(contributionRows(latest, unit), NO_FORECAST);
    this.drawCharts(level, unit);
  }

  destroy(): void {
    this.risk.destroy();
    this.gains.destroy();
  }

  private drawCharts(level: number, unit: Unit): void {
    const state = `${this.span.state} ${level}`;
    if (state === this.drawn) return;
    this.drawn = state;
    const all = this.span.bars();
    const bars =
      typeof all === "string" || all.some(({ closed }) => riskAt(closed, level)) ? all : NO_FORECAST;
    this.risk.show(typeof bars === "string" ? bars : riskPlot(bars, this.span.alerts, level, unit));
    this.gains.show(typeof bars === "string" ? bars : gainsPlot(bars, level, unit));
  }

  private factsOf(state: PortfolioState): Child[] {
    const { bar, asOf, unit } = state.latest;
    const firing = this.board.alerts
      .firing()
      .filter((alert) => isPortfolioAlert(alert) && alert.asset === this.name);
    return [
      statusBadge(this.board.portfolioStatus(state)),
      el(
        "span",
        "hint",
        asOf === null
          ? "No bar yet"
          : `${bar} bars, as of ${instant(asOf)} ${zoneName()}, in ${portfolioUnit(unit).label}`,
      ),
      ...firing.map(alertPill),
    ];
  }
}

function caveatsOf({ note, missing, excluded, guessed = [] }: PortfolioEvent): string[] {
  return [
    ...(note === null ? [] : [sentence(note)]),
    ...(excluded.length > 0 ? [`Left out of these figures: ${excluded.join(", ")}.`] : []),
    ...(guessed.length > 0 ? [`Counted at a cautious guess: ${guessed.join(", ")}.`] : []),
    ...(missing.length > 0 ? [`No price in the last bar: ${missing.join(", ")}.`] : []),
  ];
}

function figuresOf(latest: PortfolioEvent, level: number, unit: Unit): HTMLElement[] {
  const risk: PortfolioRisk | undefined = riskAt(latest, level);
  const banded = (measure: Measure, suffix: string = ", next bar"): HTMLElement => {
    const band = risk?.[`${measure}Band`];
    const detail = band ? `95% band ${unit.format(band.lower)} to ${unit.format(band.upper)}` : "no band yet";
    return figure(
      `${percent(level)} ${MEASURE_NAMES[measure]}${suffix}`,
      unit.format(risk?.[measure]),
      detail,
    );
  };
  return [
    banded("var"),
    banded("es"),
    latest.market === null
      ? figure("CoVaR", ABSENT, "no market is named")
      : banded("covar", ` given ${latest.market}`),
    figure(
      `${percent(level)} historical VaR`,
      unit.format(risk?.historicalVar),
      "filtered, as a cross-check",
    ),
    figure("Volatility", unit.format(latest.volatility), "of the next bar"),
    ...(latest.tailIndex
      ? [
          figure(
            "Left tail index",
            tailIndex(latest.tailIndex.left),
            `right ${tailIndex(latest.tailIndex.right)}`,
          ),
        ]
      : []),
  ];
}

/** Largest share first. A hedge has a negative one, and its bar runs to the left. */
function contributionRows({ contributions, unit: kind }: PortfolioEvent, unit: Unit): Child[][] {
  const shares = contributions.map(({ share }) => share ?? 0);
  const [low, high] = [Math.min(0, ...shares), Math.max(0, ...shares)];
  const place = (share: number): number => (share - low) / (high - low || 1);
  return contributions
    .toSorted((first, second) => (second.share ?? -Infinity) - (first.share ?? -Infinity) || 0)
    .map(({ asset, weight, share, var: part, es }) => [
      link(assetHref(asset), asset),
      kind === "money" ? significant(weight, 2) : `${fixed(weight * 100, 1)}%`,
      unit.format(part),
      unit.format(es),
      share === null
        ? ABSENT
        : el(
            "span",
            "metered",
            meter(place(0), place(share), "ink-accent"),
            el("span", "", `${fixed(share * 100, 1)}%`),
          ),
    ]);
}
