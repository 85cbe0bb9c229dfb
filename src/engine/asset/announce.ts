import type { Bar } from "../../market/bar-builder.js";
import type { Suspicion } from "../events/event-parts.js";
import type { ForecastEvent } from "../events/events.js";
import { formatInstant } from "../events/instant.js";
import { moneyRisk } from "../events/money.js";
import type { Figures } from "../forecaster/figures.js";
import type { Asset } from "./asset.js";
import type { Assessment, StepResult } from "./step-result.js";

/** An asset with this many observations and still no scale has a price that does not move. */
const FLAT_AFTER = 29;

type AnnouncedAsset = Pick<
  Asset,
  "name" | "settings" | "model" | "outlook" | "breaches" | "published" | "jumps" | "returns"
>;

/** Publishes the forecast that follows the step's bar or, once, the reason why there is none. */
export function announce(asset: AnnouncedAsset, result: StepResult): Assessment | null {
  const { bar, publications } = result;
  if (bar === null) return null;
  const { model, settings } = asset;
  const minute = settings.calendar.minuteOfWeek(settings.calendar.nextBarEnd(bar.end));
  const figures = model.forecast(minute, asset.jumps.reversalAfter(bar.end));
  const forecast = figures && forecastOf(asset, bar, result.return, figures);
  asset.breaches.expect(forecast);
  if (forecast === null) {
    explainSilence(asset, bar, result);
    return null;
  }
  const suspect = suspicionOf(asset);
  if (suspect !== undefined) forecast.suspect = suspect;
  if (result.corrected !== null) forecast.corrected = formatInstant(result.corrected);
  const forecaster = model.forecaster!;
  asset.published.status = null;
  const { score, outlookScores } = result;
  publications.push({ event: forecast, snapshot: forecaster.saveState(), score, outlookScores });
  return {
    forecast,
    heaviness: { left: forecaster.heaviness("left"), right: forecaster.heaviness("right") },
    normalHeaviness: { left: forecaster.normalHeaviness("left"), right: forecaster.normalHeaviness("right") },
    realised: result.realised,
  };
}

/** Why the figures that follow the asset's last bar are in doubt, if they are. */
export function suspicionOf({ jumps, returns }: Pick<Asset, "jumps" | "returns">): Suspicion | undefined {
  const { previous } = returns.state;
  const ofBar =
    previous?.isIncomplete && ({ cause: "incomplete-bar", since: formatInstant(previous.end) } as const);
  return jumps.suspicion() ?? ofBar;
}

function forecastOf(
  asset: AnnouncedAsset,
  bar: Bar,
  barReturn: number | null,
  figures: Figures,
): ForecastEvent {
  const { model, settings, published } = asset;
  const until = asset.outlook.nextBarEnd(bar.end);
  const forecast: ForecastEvent = {
    type: "forecast",
    asset: asset.name,
    seq: ++published.seq,
    asOf: published.asOf!,
    until: formatInstant(until),
    bar: settings.barLabel,
    status: model.parameters === null ? "warming" : "live",
    paramsVersion: model.parameters?.version ?? 0,
    price: bar.price,
    return: barReturn,
    location: figures.location,
    scale: figures.scale,
    standardDeviation: figures.standardDeviation,
    tailIndex: figures.tailIndex,
    quantiles: figures.quantiles,
    risk: figures.risk,
    breaches: asset.breaches.summary(),
  };
  if (settings.observesValues) forecast.target = "value";
  if (settings.position !== null)
    forecast.money = moneyRisk(settings.position, figures.risk, settings.changes);
  if (settings.outlook.length > 0) forecast.outlook = asset.outlook.forecast(forecast, until);
  return forecast;
}

function explainSilence(
  { name, model, settings, published }: AnnouncedAsset,
  bar: Bar,
  result: StepResult,
): void {
  const isFlat = model.window.total - model.window.first >= FLAT_AFTER;
  const status = model.parameters !== null ? "unstable" : isFlat ? "flat" : "collecting";
  if (status === published.status) return;
  published.status = status;
  result.publications.push({
    score: result.score,
    outlookScores: result.outlookScores,
    event: {
      type: "status",
      asset: name,
      asOf: published.asOf!,
      bar: settings.barLabel,
      status,
      price: bar.price,
    },
  });
}
