import type { AlertEvent, PortfolioEvent, RiskEvent } from "../../client/index.js";
import { Chart } from "../charts/chart.js";
import {
  gainsPlot,
  MEASURE_NAMES,
  type Measure,
  type PortfolioRisk,
  riskAt,
  riskPlot,
} from "../charts/portfolio-plots.js";
import { isPortfolioAlert } from "../data/alert-book.js";
import { alignBars } from "../data/bars.js";
import type { Board, PortfolioState } from "../data/board.js";
import { Resource } from "../data/resource.js";
import { HISTORY_REST_MS, TRACK_LENGTH, Track } from "../data/track.js";
import { type Child, el, link, setChildren, setText } from "../dom.js";
import {
  ABSENT,
  fixed,
  instant,
  level as percent,
  portfolioUnit,
  sentence,
  significant,
  type Unit,
} from "../format.js";
import { alertTitle } from "../parts/alert-text.js";
import { badge, statusBadge } from "../parts/badges.js";
import { LevelChoice, SpanChoice } from "../parts/choice.js";
import { meter } from "../parts/graphics.js";
import { figure, panel } from "../parts/panel.js";
import { Table } from "../parts/table.js";
import { assetHref, encodeName } from "../routes.js";

const NO_FORECAST = "No forecast yet.";

export class PortfolioDetail {
  readonly element: HTMLElement;
  private readonly facts: HTMLElement = el("div", "facts");
  private readonly caveats: HTMLElement = el("div", "caveats");
  private readonly figures: HTMLElement = el("dl", "figures");
  private readonly contributionsHint: HTMLElement = el("span");
  private readonly risk: Chart = new Chart("VaR, ES and CoVaR with their confidence bands", "tall");
  private readonly gains: Chart = new Chart("Gains against VaR", "medium");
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
  private readonly span: SpanChoice;
  private readonly history: Resource<(PortfolioEvent | AlertEvent)[]>;
  private readonly track: Track<PortfolioEvent> = new Track();
  private drawn: string = "";

  constructor(
    private readonly board: Board,
    readonly name: string,
  ) {
    const path = `portfolios/${encodeName(name)}/history?limit=${TRACK_LENGTH}&include=alert`;
    this.history = new Resource(path, board.changed, HISTORY_REST_MS);
    this.levels = new LevelChoice(board.changed);
    this.span = new SpanChoice(board.changed);
    const charts = el(
      "div",
      "stack",
      panel({ title: "Risk", hint: "Shaded: 95% confidence bands of the estimates" }, this.risk.element),
      panel({ title: "Gains", hint: "Each against the VaR forecast before it" }, this.gains.element),
    );
    const contributions = panel(
      { title: "Contributions", hint: this.contributionsHint },
      this.contributions.element,
    );
    const byLevel = panel({ title: "By level", hint: "Loss over the next bar" }, this.byLevel.element);
    const tools = el("div", "tools", this.span.element, this.levels.element);
    const head = el("header", "page-head", el("h1", "", name), this.facts, tools);
    this.element = el(
      "div",
      "stack",
      head,
      this.caveats,
      this.figures,
      el("div", "split even", charts, el("div", "stack", byLevel, contributions)),
    );
  }

  take(event: RiskEvent): void {
    if (event.type === "portfolio" && event.portfolio === this.name) this.track.add(event);
    if (event.type === "alert" && isPortfolioAlert(event) && event.asset === this.name) this.track.add(event);
  }

  render(state: PortfolioState): void {
    const { latest } = state;
    const levels = latest.risk.map((risk) => risk.level);
    const level = this.levels.offer(levels);
    const unit = portfolioUnit(latest.unit);
    if (this.board.link.state === "connected") this.history.refresh(String(this.board.epoch));
    this.track.merge(this.history.value);
    setChildren(this.facts, ...this.factsOf(state));
    setChildren(this.caveats, ...caveatsOf(latest).map((text) => el("p", "", badge("warn", text))));
    setChildren(this.figures, ...figuresOf(latest, level, unit));
    setText(
      this.contributionsHint,
      levels.length > 0 ? `To the ${percent(Math.max(...levels))} VaR and ES` : "",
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
    const { track, history } = this;
    const state = [track.revision, level, this.span.bars, history.error].join();
    if (state === this.drawn) return;
    this.drawn = state;
    const bars = alignBars(track.steps, this.span.bars);
    const isReady = history.value !== null && bars.some(({ closed }) => riskAt(closed, level));
    const waiting = history.error
      ? sentence(history.error)
      : history.value
        ? NO_FORECAST
        : "Loading history…";
    this.risk.show(isReady ? riskPlot(bars, track.alerts, level, unit) : waiting);
    this.gains.show(isReady ? gainsPlot(bars, level, unit) : waiting);
  }

  private factsOf(state: PortfolioState): Child[] {
    const { status, bar, asOf, unit } = state.latest;
    const firing = this.board.alerts
      .firing()
      .filter((alert) => isPortfolioAlert(alert) && alert.asset === this.name);
    return [
      statusBadge(this.board.isStalePortfolio(state) ? "stale" : status),
      el(
        "span",
        "hint",
        asOf === null
          ? "No bar yet"
          : `${bar} bars, as of ${instant(asOf)} UTC, in ${portfolioUnit(unit).label}`,
      ),
      ...firing.map((alert) => el("span", "pill bad", badge("bad", alertTitle(alert)))),
    ];
  }
}

function caveatsOf({ note, missing, excluded }: PortfolioEvent): string[] {
  return [
    ...(note === null ? [] : [sentence(note)]),
    ...(excluded.length > 0 ? [`Left out of these figures: ${excluded.join(", ")}.`] : []),
    ...(missing.length > 0 ? [`No price in the last bar: ${missing.join(", ")}.`] : []),
  ];
}

function figuresOf(latest: PortfolioEvent, level: number, unit: Unit): HTMLElement[] {
  const risk: PortfolioRisk | undefined = riskAt(latest, level);
  const banded = (measure: Measure, suffix: string = ""): HTMLElement => {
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
