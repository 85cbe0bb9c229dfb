import type { Bar } from "../../market/bar-builder.js";
import type { BarChange } from "../../market/returns.js";
import { judgeMove, rememberGap } from "../alerts/feed-rules/large-moves.js";
import type { GapEvent } from "../events/events.js";
import { formatInstant } from "../events/instant.js";
import { vetBar } from "../jumps/vet-bar.js";
import { outlookBarOf } from "../outlook/asset-outlook.js";
import type { Asset } from "./asset.js";
import type { StepResult } from "./step-result.js";
import { rowOf } from "./window-row.js";

export interface ForecastOptions {
  /** Attach to each forecast how the one before it fared. */
  readonly score?: boolean;
}

/** Scores the forecast that was made for a closed bar, vets the bar, then lets the model learn from it. Gives what it learned. */
export function learnBar(asset: Asset, closed: Bar, result: StepResult, options: ForecastOptions): BarChange {
  const { name, settings, returns, model, outlook, breaches, published } = asset;
  const { previous } = returns.state;
  const measured = returns.measure(closed);
  const { gap } = measured;
  const asOf = formatInstant(closed.end);
  published.asOf = asOf;
  published.firstEnd ??= closed.end;
  result.bar = closed;
  result.return = measured.return;
  result.largeMove = judgeMove(
    asset,
    measured.return ?? gap?.return ?? 0,
    gap && closed.end - gap.from,
    closed,
  );
  if (gap !== null) {
    const event: GapEvent = {
      type: "gap",
      asset: name,
      from: new Date(gap.from).toISOString(),
      asOf,
      return: gap.return,
    };
    if (result.largeMove !== null) event.unusual = true;
    result.publications.push({ event });
  }
  // A backtest is of the prices as they came, whatever is forgotten afterwards.
  if (options.score) result.score = scoreOf(asset, closed, measured);

  const { bar, change, corrected } = vetBar(asset, previous, closed, measured, result.largeMove !== null);
  result.corrected = corrected;
  if (change.gap !== null) {
    rememberGap(asset, change.gap.return);
    model.observeGap(change.gap.return, bar.end - change.gap.from);
  }
  if (options.score) result.outlookScores = [];
  outlook.observe(outlookBarOf(bar, change, settings.changes), result.outlookScores);
  const row = rowOf(settings, bar, change.return);
  if (row !== null) {
    result.realised = breaches.score(settings.observesValues ? bar.price : change.return!);
    model.observe(row, settings.calendar.minuteOfWeek(bar.end));
  }
  return change;
}

function scoreOf({ settings, model }: Asset, bar: Bar, change: BarChange): StepResult["score"] {
  const { forecaster } = model;
  if (forecaster === null || rowOf(settings, bar, change.return) === null) return undefined;
  const observation = settings.observesValues ? bar.price : change.return!;
  return { probability: forecaster.cdf(observation), logDensity: forecaster.logDensity(observation) };
}
