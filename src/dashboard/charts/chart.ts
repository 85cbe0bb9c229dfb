import uPlot from "uplot";
import { el, setChildren } from "../dom.js";
import { currentTheme } from "../theme.js";
import { drawMarks } from "./marks.js";
import { plotOptions } from "./options.js";
import type { Plot } from "./plot.js";

const KEY_STEPS: Readonly<Record<string, number>> = {
  ArrowLeft: -1,
  ArrowRight: 1,
  PageUp: -20,
  PageDown: 20,
  Home: -Infinity,
  End: Infinity,
};

/** A uPlot that follows its box and the theme, with a legend that reads out by pointer or keyboard. */
export class Chart {
  readonly element: HTMLElement;
  private readonly legend: HTMLElement = el("div", "legend");
  private readonly note: HTMLElement = el("p", "chart-note");
  private readonly box: HTMLElement;
  private readonly resizes: ResizeObserver = new ResizeObserver(() => this.draw());
  private chart: uPlot | null = null;
  private plot: Plot | null = null;
  /** What the present uPlot was built for. Any other change is one of data only. */
  private shape: string = "";
  private readonly redraw = (): void => this.draw();

  /** `onZoom` hears of a drag across the chart, as two places on its x axis. */
  constructor(
    title: string,
    size: "tall" | "medium" | "short",
    private readonly onZoom?: (first: number, last: number) => void,
  ) {
    const description = `${title}. Arrow keys read out values.`;
    this.box = el("div", {
      class: `plot ${size}`,
      tabindex: "0",
      role: "application",
      "aria-label": description,
    });
    this.box.append(this.note);
    this.element = el("figure", "chart", this.legend, this.box);
    this.box.addEventListener("keydown", (event) => this.moveCursor(event));
    this.box.addEventListener("blur", () => {
      this.legend.removeAttribute("aria-live");
      this.chart?.setCursor({ left: -10, top: -10 });
    });
    this.resizes.observe(this.box);
    addEventListener("themechange", this.redraw);
  }

  /** A plot, or the reason why there is none. */
  show(content: Plot | string): void {
    this.plot = typeof content === "string" ? null : content;
    setChildren(this.note, typeof content === "string" ? content : "");
    this.draw();
  }

  destroy(): void {
    this.resizes.disconnect();
    removeEventListener("themechange", this.redraw);
    this.chart?.destroy();
  }

  private draw(): void {
    const { plot } = this;
    const size = { width: this.box.clientWidth, height: this.box.clientHeight };
    const shape = plot === null || size.width === 0 ? "" : shapeOf(plot);
    if (shape !== this.shape) {
      this.chart?.destroy();
      this.chart = null;
      this.shape = shape;
    }
    if (plot !== null && shape !== "") {
      const data = [plot.x, ...plot.traces.map((trace) => trace.values)] as uPlot.AlignedData;
      this.chart ??= this.build(plot, size);
      if (this.chart.width !== size.width || this.chart.height !== size.height) this.chart.setSize(size);
      this.chart.setData(data);
    }
    this.drawLegend();
  }

  private build(first: Plot, size: { width: number; height: number }): uPlot {
    const hooks: uPlot.Hooks.Arrays = {
      draw: [(chart) => drawMarks(chart, this.plot?.marks ?? [])],
      setSelect: [(chart) => this.zoom(chart)],
      setCursor: [() => this.drawLegend()],
    };
    return new uPlot(
      { ...plotOptions(() => this.plot ?? first, this.onZoom !== undefined), ...size, hooks },
      undefined,
      this.box,
    );
  }

  private zoom(chart: uPlot): void {
    const { left, width } = chart.select;
    if (width === 0) return;
    chart.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
    this.onZoom?.(chart.posToIdx(left), chart.posToIdx(left + width));
  }

  private drawLegend(): void {
    const { plot } = this;
    if (plot === null) {
      setChildren(this.legend);
      return;
    }
    const index = Math.min(this.chart?.cursor.idx ?? plot.restIndex, plot.x.length - 1);
    const entry = (swatch: string, label: string, value: string = ""): HTMLElement =>
      el("span", "entry", el("i", `swatch ${swatch}`), label, ...(value ? [el("b", "", value)] : []));
    setChildren(
      this.legend,
      el("span", "entry place", plot.describe(index)),
      ...plot.traces.flatMap(({ label, style, ink, read }) =>
        label ? [entry(`${style} ink-${ink}`, label, read?.(index))] : [],
      ),
      ...(plot.keys ?? []).map(({ shape, ink, label }) => entry(`${shape} ink-${ink}`, label)),
    );
  }

  private moveCursor(event: KeyboardEvent): void {
    const { chart, plot } = this;
    const step = KEY_STEPS[event.key];
    if (step === undefined || event.altKey || chart === null || plot === null) return;
    event.preventDefault();
    this.legend.setAttribute("aria-live", "polite");
    const index = Math.max(0, Math.min((chart.cursor.idx ?? plot.restIndex) + step, plot.x.length - 1));
    chart.setCursor({ left: chart.valToPos(plot.x[index]!, "x"), top: 0 });
  }
}

function shapeOf({ xLabel, yLabel, logScale, traces }: Plot): string {
  return JSON.stringify([currentTheme(), xLabel, yLabel, logScale, traces.map(({ style }) => style)]);
}
