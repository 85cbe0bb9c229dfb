import type { ForecastEvent } from "../../client/index.js";
import type { Density } from "../../server/bodies.js";
import { densityPlot } from "../charts/asset-plots.js";
import { Chart } from "../charts/chart.js";
import { Resource } from "../data/resource.js";
import { sentence, type Unit } from "../format.js";
import { Choice } from "../parts/choice.js";
import { panel } from "../parts/panel.js";

const REST_MS = 900;

const AXES: readonly (readonly [boolean, string])[] = [
  [true, "Log"],
  [false, "Linear"],
];

/** The forecast's density beside a normal with the same median and quartiles. */
export class DensityPanel {
  readonly element: HTMLElement;
  private readonly chart: Chart = new Chart("Forecast density beside a normal", "medium");
  private readonly axis: Choice<boolean>;
  private readonly density: Resource<Density>;
  private logScale: boolean = true;
  private drawn: string = "";

  constructor(assetPath: string, changed: () => void) {
    this.density = new Resource(`${assetPath}/density`, changed, REST_MS);
    this.axis = new Choice("Density axis", (logScale) => {
      this.logScale = logScale;
      changed();
    });
    this.element = panel({ title: "Forecast density", tools: this.axis.element }, this.chart.element);
  }

  refresh(forecast: ForecastEvent, epoch: number): void {
    this.density.refresh(`${epoch} ${forecast.seq}`);
  }

  render(forecasts: readonly ForecastEvent[], level: number, unit: Unit): void {
    const { logScale } = this;
    const { value, error } = this.density;
    const forecast = forecasts.findLast(({ seq }) => seq === value?.seq);
    const state = [value?.asOf, forecast?.seq, error, level, logScale].join();
    if (state === this.drawn) return;
    this.drawn = state;
    this.axis.show(AXES, logScale);
    if (error !== null) this.chart.show(sentence(error));
    else this.chart.show(value ? densityPlot(value, { forecast, level, unit, logScale }) : "Loading…");
  }

  destroy(): void {
    this.chart.destroy();
  }
}
