import type { Bar } from "../../market/bar-builder.js";
import type { Assessment } from "../alerts/readings.js";
import type { ForecastEvent } from "../events/events.js";
import { moneyRisk } from "../events/money.js";
import type { Figures } from "../forecaster/figures.js";
import type { Publication } from "../partition.js";
import type { Asset } from "./asset.js";

/** An asset with this many observations and still no scale has a price that does not move. */
const FLAT_AFTER = 29;

/** What has been learned from one item, on the way to a forecast. */
export interface Lesson {
  readonly publications: Publication[];
  /** The bar after which to forecast, if any. */
  bar: Bar | null;
  return: number | null;
  realised: Assessment["realised"];
  shock: Assessment["shock"];
  score: Publication["score"];
}

/** Publishes the forecast that follows the lesson's bar or, once, the reason why there is none. */
export function announce(asset: Asset, lesson: Lesson): Assessment | null {
  const { bar, publications } = lesson;
  if (bar === null) return null;
  const { model, settings } = asset;
  const figures = model.forecast(settings.calendar.minuteOfWeek(settings.calendar.nextBarEnd(bar.end)));
  const forecast = figures && forecastOf(asset, bar, lesson.return, figures);
  asset.breaches.expect(forecast);
  if (forecast === null) {
    explainSilence(asset, bar, lesson);
    return null;
  }
  const forecaster = model.forecaster!;
  asset.told.status = null;
  publications.push({ event: forecast, snapshot: forecaster.saveState(), score: lesson.score });
  return {
    forecast,
    heaviness: { left: forecaster.heaviness("left"), right: forecaster.heaviness("right") },
    normalHeaviness: { left: forecaster.normalHeaviness("left"), right: forecaster.normalHeaviness("right") },
    shock: lesson.shock,
    realised: lesson.realised,
  };
}

function forecastOf(asset: Asset, bar: Bar, barReturn: number | null, figures: Figures): ForecastEvent {
  const { model, settings, told } = asset;
  const forecast: ForecastEvent = {
    type: "forecast",
    asset: asset.name,
    seq: ++told.seq,
    asOf: told.asOf!,
    bar: settings.barLabel,
    status: model.parameters === null ? "warming" : "live",
    paramsVersion: model.parameters?.version ?? 0,
    price: bar.price,
    return: barReturn,
    location: figures.location,
    scale: figures.scale,
    tailIndex: figures.tailIndex,
    quantiles: figures.quantiles,
    risk: figures.risk,
    breaches: asset.breaches.summary(),
  };
  if (settings.observesValues) forecast.target = "value";
  if (settings.position !== null) forecast.money = moneyRisk(settings.position, figures.risk);
  return forecast;
}

function explainSilence({ name, model, settings, told }: Asset, bar: Bar, lesson: Lesson): void {
  const isFlat = model.window.total - model.window.first >= FLAT_AFTER;
  const status = model.parameters !== null ? "unstable" : isFlat ? "flat" : "collecting";
  if (status === told.status) return;
  told.status = status;
  lesson.publications.push({
    score: lesson.score,
    event: {
      type: "status",
      asset: name,
      asOf: told.asOf!,
      bar: settings.barLabel,
      status,
      price: bar.price,
    },
  });
}
