import type { Bar } from "../../market/bar-builder.js";
import type { BarChange } from "../../market/returns.js";
import { formatInstant } from "../events/instant.js";
import { outlookBarOf } from "../outlook/asset-outlook.js";
import type { Asset } from "./asset.js";
import type { StepResult } from "./step-result.js";
import { rowOf } from "./window-row.js";

export interface ForecastOptions {
  /** Attach to each forecast how the one before it fared. */
  readonly score?: boolean;
}

/** Scores the forecast that was made for a closed bar, then lets the model learn from the bar. */
export function learnBar(
  { name, settings, model, outlook, breaches, published }: Omit<Asset, "feed" | "returns" | "alerts">,
  bar: Bar,
  change: BarChange,
  result: StepResult,
  options: ForecastOptions,
): void {
  const asOf = formatInstant(bar.end);
  published.asOf = asOf;
  result.bar = bar;
  result.return = change.return;
  if (change.gap !== null) {
    const from = new Date(change.gap.from).toISOString();
    result.publications.push({ event: { type: "gap", asset: name, from, asOf, return: change.gap.return } });
    model.observeGap(change.gap.return, bar.end - change.gap.from);
  }
  if (options.score) result.outlookScores = [];
  outlook.observe(outlookBarOf(bar, change, settings.changes), result.outlookScores);
  const row = rowOf(settings, bar, change.return);
  if (row === null) return;
  const observation = settings.observesValues ? bar.price : change.return!;
  const { forecaster } = model;
  result.realised = breaches.score(observation);
  if (options.score && forecaster !== null)
    result.score = {
      probability: forecaster.cdf(observation),
      logDensity: forecaster.logDensity(observation),
    };
  model.observe(row, settings.calendar.minuteOfWeek(bar.end));
}
