import { createFilter, typicalParameters } from "../../filter/create-filter.js";
import type { Filter } from "../../filter/filter.js";
import type { ModelSpec } from "../../filter/specification.js";
import type { Window } from "../window.js";
import { type Calibration, Forecaster } from "./forecaster.js";
import { countMoves, historyOf, withoutIdleBars } from "./history.js";

/** Observations before the first forecast, and between estimates of the scale. */
const WARMING_BARS = 20;
const LOOK_BACK = 200;
/** Moves behind the first estimate, and behind one that replaces it. */
const FEWEST_MOVES = { first: 3, later: 10 };
/** Of the median move: one wild bar among the first few must not set the scale. */
const LARGEST_MOVE = 10;
/** The scale is widened by this over the number of moves, for the error in its own estimate. */
const CAUTION = 1.5;

/**
 * The forecaster of an asset that has no fit yet; null while its data give no scale.
 * Called after each observation, which is in `window` and which `current` has learned.
 */
export function keepWarming(current: Forecaster | null, model: ModelSpec, window: Window): Forecaster | null {
  const held = window.total - window.first;
  if (held < WARMING_BARS || (current !== null && window.total % WARMING_BARS !== 0)) return current;
  const history = historyOf(window, window.total - Math.min(held, LOOK_BACK), window.total);
  const moves = countMoves(history);
  if (moves < (current === null ? FEWEST_MOVES.first : FEWEST_MOVES.later)) return current;
  const filter = typicalFilter(model);
  const size = robustMeanSize(withoutIdleBars(history).observations, moves);
  const unit = ((1 + CAUTION / moves) * size) / meanSizeUnder(filter);
  return new Forecaster(filter, null, unit).learnAll(history);
}

/** Brings back a forecaster from `saveState`. Without a calibration it was warming on `model`. */
export function restoreForecaster(
  calibration: Calibration | null,
  model: ModelSpec,
  state: readonly number[],
): Forecaster {
  const fresh = calibration
    ? Forecaster.calibrated(calibration)
    : new Forecaster(typicalFilter(model), null, 1);
  return fresh.loadState(state);
}

function typicalFilter(model: ModelSpec): Filter {
  return createFilter(model, typicalParameters(model, 1));
}

function robustMeanSize(observations: Float64Array, moves: number): number {
  const sizes = observations.map(Math.abs).sort();
  const cap = LARGEST_MOVE * sizes[sizes.length - Math.ceil(moves / 2)]!;
  return sizes.reduce((sum, size) => sum + Math.min(size, cap), 0) / sizes.length;
}

/** The mean absolute observation, from the means of the two halves; the scale where there is no mean. */
function meanSizeUnder(filter: Filter): number {
  const size = (Math.abs(filter.tailMean(0.499)) + Math.abs(filter.tailMean(0.501))) / 2;
  return Number.isFinite(size) ? size : filter.scale;
}
