import { createFilter, typicalParameters } from "../../filter/create-filter.js";
import type { ModelSpec } from "../../filter/specification.js";
import type { Window } from "../window.js";
import { type Calibration, Forecaster } from "./forecaster.js";
import { historyOf } from "./history.js";

/** Observations before the first forecast. */
export const WARMING_BARS = 20;
const LOOK_BACK = 200;

/**
 * The forecaster of an asset that has no fit yet; null while its data give no scale.
 * Called after each observation, which is in `window` and which `current` has learned.
 */
export function keepWarming(current: Forecaster | null, model: ModelSpec, window: Window): Forecaster | null {
  const held = window.total - window.first;
  if (held < WARMING_BARS || (current !== null && window.total % WARMING_BARS !== 0)) return current;
  const history = historyOf(window, window.total - Math.min(held, LOOK_BACK), window.total);
  const unit =
    history.observations.reduce((sum, value) => sum + Math.abs(value), 0) / history.observations.length;
  return unit > 0 ? typicalForecaster(model, unit).learnAll(history) : current;
}

/** Brings back a forecaster from `saveState`. Without a calibration it was warming on `model`. */
export function restoreForecaster(
  calibration: Calibration | null,
  model: ModelSpec,
  state: readonly number[],
): Forecaster {
  return (calibration === null ? typicalForecaster(model, 1) : Forecaster.calibrated(calibration)).loadState(
    state,
  );
}

function typicalForecaster(model: ModelSpec, unit: number): Forecaster {
  return new Forecaster(createFilter(model, typicalParameters(model, 1)), null, unit);
}
