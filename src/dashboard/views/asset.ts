import type { ForecastEvent, RiskEvent, StatusEvent } from "../../client/index.js";
import { pricePlot, returnsPlot, scalePlot, tailPlot } from "../charts/asset-plots.js";
import { Chart } from "../charts/chart.js";
import { isPortfolioAlert } from "../data/alert-book.js";
import type { AssetState } from "../data/asset-state.js";
import type { Board } from "../data/board.js";
import { type Child, el, link, setChildren, setText } from "../dom.js";
import { level as percent, price, signed, significant, tailIndex, VALUE } from "../format.js";
import { alertBadge, alertItem, alertPill } from "../parts/alert-text.js";
import { badge, describeBreaches, lightBadge, statusBadge } from "../parts/badges.js";
import { LevelChoice } from "../parts/choice.js";
import { describeDoubt } from "../parts/doubts.js";
import { emptyState, figure, panel } from "../parts/panel.js";
import { Span } from "../parts/span.js";
import { encodeName } from "../routes.js";
import { instant, zoneName } from "../time.js";
import { statusOf } from "./asset-columns.js";
import { DensityPanel } from "./density-panel.js";
import { HorizonsPanel } from "./horizons-panel.js";
import { ModelPanels } from "./model-panels.js";
import { OutlookPanel } from "./outlook-panel.js";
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
  private readonly caveats: HTMLElement = el("div", "caveats");
  private readonly zoom = (first: number, last: number): void => this.span.zoomTo(first, last);
  private readonly prices: Chart = new Chart("Price", "medium", this.zoom);
  private readonly returns: Chart = new Chart("Returns inside their VaR and ES bands", "tall", this.zoom);
  private readonly tails: Chart = new Chart("Left and right tail index", "medium", this.zoom);
  private readonly scale: Chart = new Chart("Scale", "short", this.zoom);
  private readonly outlook: OutlookPanel = new OutlookPanel();
  private readonly levels: LevelChoice;
  private readonly span: Span<ForecastEvent>;
  private readonly density: DensityPanel;
  private readonly horizons: HorizonsPanel;
  private readonly model: ModelPanels;
  private drawn: string = "";

  constructor(
    private readonly board: Board,
    readonly title: string,
  ) {
    const path = `assets/${encodeName(title)}`;
    this.levels = new LevelChoice(board.changed);
    this.span = new Span(path, title, board.changed);
    this.density = new DensityPanel(path, board.changed);
    this.horizons = new HorizonsPanel(path, this.span.live, board.changed);
    this.model = new ModelPanels(path, board.changed);
    this.content = el(
      "div",
      "stack",
      this.figures,
      this.outlook.element,
      this.span.element,
      this.panels(),
      this.model.element,
    );
    const tools = el("div", "tools", this.levels.element);
    const head = el("header", "page-head", el("h1", "", title), this.facts, tools);
    this.element = el("div", "page", head, this.caveats, this.notice, this.content);
  }

  take(event: RiskEvent): void {
    const isKept = event.type === "forecast" || (event.type === "alert" && !isPortfolioAlert(event));
    if (isKept && event.asset === this.title) this.span.live.add(event);
  }

  render(): void {
    const asset = this.board.assets.get(this.title);
    const forecast = asset?.forecast ?? null;
    const level = this.levels.offer(forecast?.risk.map((risk) => risk.level) ?? []);
    setChildren(this.facts, ...(asset ? this.factsOf(asset) : []));
    const doubt = asset && forecast && describeDoubt(asset, this.board.now());
    setChildren(this.caveats, ...(doubt ? [el("p", "", badge("warn", doubt))] : []));
    this.notice.hidden = forecast !== null;
    this.content.hidden = forecast === null;
    if (asset === undefined || forecast === null) {
      setChildren(this.notice, this.explainAbsence(asset));
      return;
    }
    setChildren(this.figures, ...figuresOf(asset, forecast, level));
    const isConnected = this.board.link.state === "connected";
    if (isConnected) {
      for (const part of [this.density, this.horizons, this.model]) part.refresh(forecast, this.board.epoch);
    }
    this.span.refresh(isConnected ? this.board.epoch : null);
    this.outlook.render(forecast, level, asset.unit, asset.isStale(this.board.now()));
    this.drawCharts(asset, level);
    this.density.render(this.span.live.steps, level, asset.unit);
    this.horizons.render(forecast, level, asset.unit);
    this.model.render(forecast);
    const alerts = this.span.alerts.slice(-LISTED_ALERTS).reverse();
    const items = alerts.map((alert) => alertItem(alert, this.board, alertBadge(alert)));
    setChildren(
      this.alertList,
      ...(items.length > 0 ? items : [el("li", "quiet", "None in recent history.")]),
    );
  }

  destroy(): void {
    for (const part of [this.prices, this.returns, this.tails, this.scale, this.density]) part.destroy();
  }

  private panels(): HTMLElement {
    const charts = el(
      "div",
      "stack",
      panel({ title: "Price" }, this.prices.element),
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
    const state = `${this.span.state} ${level}`;
    if (state === this.drawn) return;
    this.drawn = state;
    const { alerts } = this.span;
    const bars = this.span.bars();
    const isReady = typeof bars !== "string";
    const subject = unit === VALUE ? "This model forecasts values: each" : "Each";
    setText(this.returnsHint, `${subject} against the ${percent(level)} bands forecast before it`);
    this.prices.show(isReady ? pricePlot(bars, alerts, unit) : bars);
    this.returns.show(isReady ? returnsPlot(bars, level, unit) : bars);
    this.tails.show(isReady ? tailPlot(bars, alerts) : bars);
    this.scale.show(isReady ? scalePlot(bars, unit) : bars);
  }

  private factsOf(asset: AssetState): Child[] {
    const { latest, forecast } = asset;
    const now = this.board.now();
    const firing = this.board.alerts
      .firing()
      .filter((alert) => alert.asset === asset.name && !isPortfolioAlert(alert));
    return [
      el("span", "last-price", price(latest.price)),
      ...(forecast && !forecast.target
        ? [
            el(
              "span",
              "last-return",
              forecast.return === null ? "After a gap" : signed(forecast.return, asset.unit),
            ),
          ]
        : []),
      statusBadge(statusOf(asset, now)),
      el("span", "hint", `${latest.bar} bars, as of ${instant(latest.asOf)} ${zoneName()}`),
      ...firing.map(alertPill),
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
