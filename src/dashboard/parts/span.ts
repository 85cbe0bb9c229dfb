import type { AlertEvent, ForecastEvent, PortfolioEvent } from "../../client/index.js";
import { messageOf } from "../../input-error.js";
import { download } from "../data/api.js";
import { alignBars, type Bar } from "../data/bars.js";
import { Resource } from "../data/resource.js";
import { HISTORY_REST_MS, TRACK_LENGTH, Track } from "../data/track.js";
import { el, setText } from "../dom.js";
import { count, sentence } from "../format.js";
import { parseWallTime, zoneName } from "../time.js";
import { Choice } from "./choice.js";

const SPANS: readonly number[] = [100, 300, 1000];
/** Of the record at once. More bars than this are thinner than a pixel. */
const MOST_RECORDED = 3000;
const FEWEST_ZOOMED = 5;

interface Range<Event extends ForecastEvent | PortfolioEvent> {
  /** As the routes take it. */
  readonly query: string;
  readonly answer: Resource<(Event | AlertEvent)[]>;
  readonly track: Track<Event>;
}

/** Which bars a page's charts show: the latest, or a range of the record, and any zoom within those. */
export class Span<Event extends ForecastEvent | PortfolioEvent> {
  readonly element: HTMLElement;
  /** The latest events, whatever is shown. */
  readonly live: Track<Event> = new Track();
  private readonly history: Resource<(Event | AlertEvent)[]>;
  private readonly choice: Choice<number> = new Choice("Bars shown", (bars) => this.showLatest(bars));
  private readonly from: HTMLInputElement = timeField("From");
  private readonly to: HTMLInputElement = timeField("To");
  private readonly zoomOut: HTMLElement = el("button", { type: "button" }, "Zoom out");
  private readonly note: HTMLElement = el("span", { class: "hint", "aria-live": "polite" });
  private latestBars: number = innerWidth < 700 ? 100 : 300;
  private range: Range<Event> | null = null;
  private zoom: { readonly first: number; readonly last: number } | null = null;
  private exportError: string | null = null;

  /** `path` is that of the asset or portfolio. */
  constructor(
    private readonly path: string,
    private readonly name: string,
    private readonly changed: () => void,
  ) {
    this.history = new Resource(
      `${path}/history?limit=${TRACK_LENGTH}&include=alert`,
      changed,
      HISTORY_REST_MS,
    );
    const save = el("button", { type: "button" }, "Export CSV");
    const form = el("form", "inline-form range", this.from, this.to, el("button", "", "Show"), save);
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.showRange();
    });
    save.addEventListener("click", () => this.save());
    this.zoomOut.addEventListener("click", () => {
      this.zoom = null;
    });
    this.element = el("div", "span-bar", this.choice.element, form, this.zoomOut, this.note);
  }

  /** Changes whenever the charts must be drawn again. */
  get state(): string {
    const { track, answer } = this.shown;
    return JSON.stringify([
      track.revision,
      this.range?.query,
      this.latestBars,
      this.zoom,
      answer.error,
      zoneName(),
    ]);
  }

  get alerts(): readonly AlertEvent[] {
    return this.shown.track.alerts;
  }

  /** Call before drawing. `epoch` is null while the service cannot be reached. */
  refresh(epoch: number | null): void {
    if (epoch !== null) {
      this.history.refresh(String(epoch));
      this.range?.answer.refresh("once");
    }
    this.live.merge(this.history.value);
    this.range?.track.merge(this.range.answer.value);
    const spans = SPANS.map((bars) => [bars, bars === SPANS.at(-1) ? `${bars} bars` : String(bars)] as const);
    this.choice.show(spans, this.range === null ? this.latestBars : 0);
    this.zoomOut.hidden = this.zoom === null;
    setText(this.note, this.exportError ?? this.describe());
  }

  /** The bars to draw, or why there are none. */
  bars(): Bar<Event>[] | string {
    const { track, answer } = this.shown;
    if (answer.value === null) return answer.error === null ? "Loading history…" : sentence(answer.error);
    const { zoom } = this;
    const bars = zoom
      ? alignBars(
          track.steps.filter(({ seq }) => seq <= zoom.last),
          zoom.last - zoom.first + 1,
        )
      : alignBars(track.steps, this.range === null ? this.latestBars : MOST_RECORDED);
    return bars.length > 0 ? bars : "The record has no bar in that range.";
  }

  /** Between two places on a chart's axis. */
  zoomTo(first: number, last: number): void {
    const bars = this.bars();
    if (typeof bars === "string") return;
    const seqs = bars.slice(Math.max(first, 0), last + 1).flatMap(({ closed }) => closed?.seq ?? []);
    if (seqs.length >= FEWEST_ZOOMED) this.zoom = { first: seqs[0]!, last: seqs.at(-1)! };
    this.changed();
  }

  private get shown(): Pick<Range<Event>, "track" | "answer"> {
    return this.range ?? { track: this.live, answer: this.history };
  }

  private describe(): string {
    const { range } = this;
    if (range === null) {
      return this.history.value !== null && this.live.steps.length < FEWEST_ZOOMED
        ? "The charts begin with the first forecast. A history gives the model its past, and publishes none."
        : `Times in ${zoneName()}. Drag across a chart to zoom.`;
    }
    const bars = count(range.track.steps.length, "bar");
    const isCut = range.answer.value?.length === MOST_RECORDED;
    return isCut
      ? `The first ${bars} of that range. Narrow it, or export it whole.`
      : `${bars} from the record.`;
  }

  private showLatest(bars: number): void {
    this.latestBars = bars;
    this.range = this.zoom = this.exportError = null;
    this.changed();
  }

  private showRange(): void {
    const query = this.rangeQuery();
    const path = `${this.path}/history?${query}&limit=${MOST_RECORDED}&include=alert`;
    this.range = { query, answer: new Resource(path, this.changed), track: new Track(MOST_RECORDED) };
    this.zoom = this.exportError = null;
    this.changed();
  }

  /** The range in the fields, or else the bars in sight. */
  private async save(): Promise<void> {
    const bars = this.bars();
    const times = typeof bars === "string" ? [] : bars.flatMap(({ closed }) => closed?.asOf ?? []);
    const isTyped = this.from.value !== "" || this.to.value !== "" || times.length === 0;
    const query = isTyped ? this.rangeQuery() : `from=${times[0]}&to=${times.at(-1)}`;
    this.exportError = await download(`${this.path}/history?${query}&format=csv`, `${this.name}.csv`).then(
      () => null,
      (error: unknown) => `The export failed: ${messageOf(error)}.`,
    );
    this.changed();
  }

  private rangeQuery(): string {
    const iso = (field: HTMLInputElement): string => new Date(parseWallTime(field.value)).toISOString();
    return `from=${this.from.value ? iso(this.from) : 0}${this.to.value ? `&to=${iso(this.to)}` : ""}`;
  }
}

function timeField(label: string): HTMLInputElement {
  return el("input", { type: "datetime-local", "aria-label": label, title: label, max: "9999-12-31T00:00" });
}
