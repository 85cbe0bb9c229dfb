import type { ForecastEvent } from "../events/events.js";
import type { AssetSettings } from "../settings/asset-settings.js";
import type { Reading, Subject } from "./alert-states.js";
import { figure, measureAt, percent } from "./wording.js";

const PRICE_DIGITS = 7;

/** A loss, threshold or move in the asset's own unit. */
export function amount(settings: AssetSettings, value: number): string {
  return settings.observesValues || settings.changes === "absolute" ? figure(value) : percent(value);
}

/** Such as "SPY fell 1.8% to 412.3: <the rule's finding>. 99% VaR 1.2%, left tail index 2.9." */
export function assetSummary(
  subject: Omit<Subject, "summarise">,
  settings: AssetSettings,
  forecast: ForecastEvent | null,
  reading: Reading,
): string {
  const { price = subject.price, move = subject.move } = reading;
  const risk = forecast === null ? "" : ` ${riskClause(settings, forecast, reading)}.`;
  const cause = reading.rule === "suspect-price" ? undefined : forecast?.suspect?.cause;
  const doubt =
    cause === undefined || cause === "jump" ? "" : " The price may be a split or a change of unit.";
  return `${subject.asset}${priceClause(settings, price, move)}: ${reading.finding()}.${risk}${doubt}`;
}

function priceClause(settings: AssetSettings, price: number | null, move: number | null): string {
  if (price === null) return "";
  const level = figure(price, PRICE_DIGITS);
  if (move === null || move === 0) return ` at ${level}`;
  const size = settings.changes === "absolute" ? figure(Math.abs(move)) : percent(Math.abs(Math.expm1(move)));
  return ` ${move < 0 ? "fell" : "rose"} ${size} to ${level}`;
}

function riskClause(settings: AssetSettings, forecast: ForecastEvent, reading: Reading): string {
  const side =
    reading.side ?? (reading.rule === "large-move" && (forecast.return ?? 0) > 0 ? "right" : "left");
  const { level, long, short } = forecast.risk.at(-1)!;
  const index = forecast.tailIndex[side];
  const loss = side === "left" ? amount(settings, long.var) : `${amount(settings, short.var)} for a short`;
  const tail = index === null ? "" : `, ${side} tail index ${figure(index, 2)}`;
  return `Next ${forecast.bar}: ${measureAt(level)} ${loss}${tail}${forecast.status === "warming" ? " (warming)" : ""}`;
}
