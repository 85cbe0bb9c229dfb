import type { AlertEvent, ForecastEvent, RiskEvent, StatusEvent } from "../../client/index.js";
import { returnsPlot, scalePlot, tailPlot } from "../charts/asset-plots.js";
import { Chart } from "../charts/chart.js";
import { isPortfolioAlert } from "../data/alert-book.js";
import type { AssetState } from "../data/asset-state.js";
import { alignBars } from "../data/bars.js";
import type { Board } from "../data/board.js";
import { Resource } from "../data/resource.js";
import { HISTORY_REST_MS, TRACK_LENGTH, Track } from "../data/track.js";
import { type Child, el, link, setChildren, setText } from "../dom.js";
import {
  age,
  instant,
  level as percent,
  price,
  sentence,
  signed,
  significant,
  tailIndex,
  VALUE,
} from "../format.js";
import { alertBadge, alertItem, alertTitle } from "../parts/alert-text.js";
import { badge, describeBreaches, lightBadge, statusBadge } from "../parts/badges.js";
import { LevelChoice, SpanChoice } from "../parts/choice.js";
import { emptyState, figure, panel } from "../parts/panel.js";
import { encodeName } from "../routes.js";
import { statusOf } from "./asset-columns.js";
import { DensityPanel } from "./density-panel.js";
import { HorizonsPanel } from "./horizons-panel.js";
import { ModelPanels } from "./model-panels.js";
import type { View } from "./view.js";

const LISTED_ALERTS = 20;

const ABSENCES: Readonly<Record<StatusEvent["status"], string>> = {
  collecting: "The service is still collecting this asset's first bars.",
  flat: "The price has not been moving.",
  unstable: "The model's filter broke down and has been reset.",
  deleted: "The asset has been deleted.",
};

export class AssetView implements View {
  readonly element: HTMLElement;
  private readonly facts: HTMLElement = el("div", "facts");
  private readonly notice: HTMLElement = el("div", "panel");
  private readonly content: HTMLElement;
  private readonly figures: HTMLElement = el("dl", "figures");
  private readonly returnsHint: HTMLElement = el("span");
  private readonly alertList: HTMLElement = el("ul", "alert-list");
  private readonly returns: Chart = new Chart("Returns inside their VaR and ES bands", "tall");
  private readonly tails: Chart = new Chart("Left and right tail index", "medium");
  private readonly scale: Chart = new Chart("Scale", "short");
  private readonly levels: LevelChoice;
  private readonly span: SpanChoice;
  private readonly density: DensityPanel;
  private readonly horizons: HorizonsPanel;
  private readonly model: ModelPanels;
  private readonly history: Resource<(ForecastEvent | AlertEvent)[]>;
  private readonly track: Track<ForecastEvent> = new Track();
  private drawn: string = "";

  constructor(
    private readonly board: Board,
    readonly title: string,
  ) {
    const path = `assets/${encodeName(title)}`;
    this.history = new Resource(
      `${path}/history?limit=${TRACK_LENGTH}&include=alert`,
      board.changed,
      HISTORY_REST_MS,
    );
    this.levels = new LevelChoice(board.changed);
    this.span = new SpanChoice(board.changed);
    this.density = new DensityPanel(path, board.changed);
    this.horizons = new HorizonsPanel(path, this.track, board.changed);
    this.model = new ModelPanels(path, board.changed);
    this.content = el("div", "stack", this.figures, this.panels(), this.model.element);
    const tools = el("div", "tools", this.span.element, this.levels.element);
    const head = el("header", "page-head", el("h1", "", title), this.facts, tools);
    this.element = el("div", "page", head, this.notice, this.content);
  }

  take(event: RiskEvent): void {
    const isKept = event.type === "forecast" || (event.type === "alert" && !isPortfolioAlert(event));
    if (isKept && event.asset === this.title) this.track.add(event);
  }

  render(): void {
    const asset = this.board.assets.get(this.title);
    const forecast = asset?.forecast ?? null;
    const level = this.levels.offer(forecast?.risk.map((risk) => risk.level) ?? []);
    setChildren(this.facts, ...(asset ? this.factsOf(asset) : []));
    this.notice.hidden = forecast !== null;
    this.content.hidden = this.span.element.hidden = forecast === null;
    if (asset === undefined || forecast === null) {
      setChildren(this.notice, this.explainAbsence(asset));
      return;
    }
    setChildren(this.figures, ...figuresOf(asset, forecast, level));
    if (this.board.link.state === "connected") {
      this.history.refresh(String(this.board.epoch));
      for (const part of [this.density, this.horizons, this.model]) part.refresh(forecast, this.board.epoch);
    }
    this.track.merge(this.history.value);
    this.drawCharts(asset, level);
    this.density.render(this.track.steps, level, asset.unit);
    this.horizons.render(forecast, level, asset.unit);
    this.model.render(forecast);
    const alerts = this.track.alerts.slice(-LISTED_ALERTS).reverse();
    const items = alerts.map((alert) => alertItem(alert, this.board, alertBadge(alert)));
    setChildren(
      this.alertList,
      ...(items.length > 0 ? items : [el("li", "quiet", "None in recent history.")]),
    );
  }

  destroy(): void {
    for (const part of [this.returns, this.tails, this.scale, this.density]) part.destroy();
  }

  private panels(): HTMLElement {
    const charts = el(
      "div",
      "stack",
      panel({ title: "Returns", hint: this.returnsHint }, this.returns.element),
      panel({ title: "Tail index", hint: "Lower is heavier" }, this.tails.element),
      panel({ title: "Scale", hint: "Of the distribution; not a standard deviation" }, this.scale.element),
    );
    const alerts = panel({ title: "Alerts" }, this.alertList);
    alerts.classList.add("filler");
    return el(
      "div",
      "split",
      charts,
      el("div", "stack", this.density.element, this.horizons.element, alerts),
    );
  }

  private drawCharts({ unit }: AssetState, level: number): void {
    const { track, history } = this;
    const state = [track.revision, level, this.span.bars, history.error].join();
    if (state === this.drawn) return;
    this.drawn = state;
    const bars = alignBars(track.steps, this.span.bars);
    const waiting = history.error === null ? "Loading history…" : sentence(history.error);
    const isReady = history.value !== null && bars.length > 0;
    const subject = unit === VALUE ? "This model forecasts values: each" : "Each";
    setText(this.returnsHint, `${subject} against the ${percent(level)} bands forecast before it`);
    this.returns.show(isReady ? returnsPlot(bars, level, unit) : waiting);
    this.tails.show(isReady ? tailPlot(bars, track.alerts) : waiting);
    this.scale.show(isReady ? scalePlot(bars, unit) : waiting);
  }

  private factsOf(asset: AssetState): Child[] {
    const { latest, forecast } = asset;
    const now = this.board.now();
    const firing = this.board.alerts
      .firing()
      .filter((alert) => alert.asset === asset.name && !isPortfolioAlert(alert));
    const elapsed = asset.isStale(now) ? `, ${age(now - Date.parse(latest.asOf))} ago` : "";
    return [
      el("span", "last-price", price(latest.price)),
      ...(forecast && !forecast.target
        ? [el("span", "last-return", signed(forecast.return, asset.unit))]
        : []),
      statusBadge(statusOf(asset, now)),
      el("span", "hint", `${latest.bar} bars, as of ${instant(latest.asOf)} UTC${elapsed}`),
      ...firing.map((alert) => el("span", "pill bad", badge("bad", alertTitle(alert)))),
    ];
  }

  private explainAbsence(asset: AssetState | undefined): HTMLElement {
    if (asset?.latest.type === "status") return emptyState("No forecast", ABSENCES[asset.latest.status]);
    if (this.board.service === null) return emptyState("Loading…");
    return emptyState("Unknown asset", "The service has no bar of this asset.", link("#/", "See all assets"));
  }
}

function figuresOf(asset: AssetState, forecast: ForecastEvent, level: number): HTMLElement[] {
  const { breaches, money } = forecast;
  const loss = (name: string, side: "long" | "short", measure: "var" | "es"): HTMLElement => {
    const value = asset.riskAt(level)?.[side][measure];
    const isHeld = money !== undefined && money.position < 0 === (side === "short");
    const amount = money?.risk.find((risk) => risk.level === level)?.[measure];
    const plain = forecast.target && side === "long" ? "minus the next value" : "next bar";
    const size = `${significant(money && Math.abs(money.position), 1)}${forecast.unit ? " a unit" : ""}`;
    const held = isHeld ? `${significant(amount, 3)} on ${size}` : plain;
    return figure(
      `${percent(level)} ${name}, ${side}`,
      asset.unit.format(value),
      value === null ? "the tail has no mean" : held,
    );
  };
  const tail = (label: string, index: number | null): HTMLElement =>
    figure(label, tailIndex(index), index === null ? "no power tail" : momentsOf(index));
  return [
    loss("VaR", "long", "var"),
    loss("ES", "long", "es"),
    loss("VaR", "short", "var"),
    loss("ES", "short", "es"),
    tail("Left tail index", forecast.tailIndex.left),
    tail("Right tail index", forecast.tailIndex.right),
    figure(`Breaches at ${percent(breaches.level)}`, lightBadge(breaches), describeBreaches(breaches)),
  ];
}

/** Only moments of an order below the tail index exist. */
function momentsOf(index: number): string {
  if (index <= 1) return "infinite mean";
  if (index <= 2) return "infinite variance";
  return index <= 4 ? "infinite kurtosis" : "finite kurtosis";
}
