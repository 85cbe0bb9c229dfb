import type { ForecastEvent } from "../../client/index.js";
import type { HorizonRisk } from "../../engine/events/events.js";
import type { HorizonAnswer } from "../../server/bodies.js";
import { Resource } from "../data/resource.js";
import type { Track } from "../data/track.js";
import { el, setText } from "../dom.js";
import { count, level as percent, sentence, type Unit } from "../format.js";
import { panel } from "../parts/panel.js";
import { Table } from "../parts/table.js";
import { instant, zoneName } from "../time.js";

const USUAL_HORIZONS: readonly number[] = [5, 30];
const MOST_ASKED = 4;
/** Each request is a simulation on the service's workers, so an answer serves for a while. */
const KEEP_MS = 10_000;
const REST_MS = 1000;
/** In the log of the scale. */
const LARGEST_DRIFT = 0.25;

/** The horizons that the service publishes, and others on request. */
export class HorizonsPanel {
  readonly element: HTMLElement;
  private readonly hint: HTMLElement = el("span");
  private readonly footnote: HTMLElement = el("p", "footnote");
  private readonly asked: Map<number, Resource<HorizonAnswer>> = new Map();
  private readonly table: Table = new Table("Risk by horizon", [
    ["Horizon"],
    ["VaR long", "number"],
    ["ES long", "number"],
    ["VaR short", "number"],
    ["ES short", "number"],
  ]);

  constructor(
    private readonly assetPath: string,
    private readonly track: Track<ForecastEvent>,
    private readonly changed: () => void,
  ) {
    this.element = panel(
      { title: "Horizons", hint: this.hint, tools: this.form() },
      this.table.element,
      this.footnote,
    );
  }

  refresh(forecast: ForecastEvent, epoch: number): void {
    const offersNone = forecast.horizons === undefined && forecast.target === undefined;
    if (offersNone && this.asked.size === 0) for (const bars of USUAL_HORIZONS) this.ask(bars);
    for (const answer of this.asked.values()) {
      const current = this.currentOf(answer, forecast);
      const isFresh = current && Math.abs(Date.parse(forecast.asOf) - Date.parse(current.asOf)) < KEEP_MS;
      if (!isFresh) answer.refresh(`${epoch} ${forecast.seq}`);
    }
  }

  render(forecast: ForecastEvent, level: number, unit: Unit): void {
    const asked = [...this.asked].map(([bars, answer]) => ({
      bars,
      current: this.currentOf(answer, forecast),
    }));
    const answers = asked.map(({ bars, current }) => ({ bars, risk: current?.risk ?? [] }));
    const all: HorizonRisk[] = [...answers, ...(forecast.horizons ?? []), { bars: 1, risk: forecast.risk }];
    const horizons = [...new Map(all.map((horizon) => [horizon.bars, horizon])).values()];
    const rows = horizons
      .sort((first, second) => first.bars - second.bars)
      .map(({ bars, risk }) => {
        const { long, short } = risk.find((each) => each.level === level) ?? {};
        return [count(bars, "bar"), ...[long?.var, long?.es, short?.var, short?.es].map(unit.format)];
      });
    this.element.hidden = forecast.target === "value";
    this.table.show(rows);
    setText(this.hint, percent(level));
    const error = [...this.asked.values()].find((answer) => answer.error !== null)?.error;
    const [oldest] = [forecast.asOf, ...asked.flatMap(({ current }) => current?.asOf ?? [])].sort();
    const basis = `Beyond one bar by simulation, as of ${instant(oldest!)} ${zoneName()}.`;
    const progress = asked.every(({ current }) => current) ? basis : "Simulating…";
    setText(this.footnote, error ? sentence(error) : progress);
  }

  /** An answer from before a shock would stand beside the new one-bar VaR and understate the risk. */
  private currentOf(
    { value, error }: Resource<HorizonAnswer>,
    forecast: ForecastEvent,
  ): HorizonAnswer | null {
    if (value === null || error !== null) return null;
    const basis = this.track.steps.findLast(({ seq }) => seq === value.seq);
    return basis && Math.abs(Math.log(forecast.scale / basis.scale)) < LARGEST_DRIFT ? value : null;
  }

  private ask(bars: number): void {
    for (const [failed, { error }] of this.asked) if (error !== null) this.asked.delete(failed);
    this.asked.set(bars, new Resource(`${this.assetPath}/risk?horizon=${bars}`, this.changed, REST_MS));
    if (this.asked.size > MOST_ASKED) this.asked.delete(this.asked.keys().next().value!);
  }

  private form(): HTMLElement {
    const input = el("input", {
      type: "number",
      min: "2",
      required: "",
      placeholder: "Bars",
      "aria-label": "Horizon in bars",
    });
    const form = el("form", "inline-form", input, el("button", "", "Add"));
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.ask(input.valueAsNumber);
      form.reset();
      this.changed();
    });
    return form;
  }
}
