import { meanOf } from "../../estimation/sample.js";
import { createFilter, typicalParameters } from "../../filter/create-filter.js";
import type { Filter, ParameterValues } from "../../filter/filter.js";
import { resolveModel } from "../../filter/presets.js";
import { type ModelSpec, observesValues } from "../../filter/specification.js";
import { normalCdf } from "../../numerics/test-distributions.js";
import type { Window } from "../state/window.js";
import { type Calibration, Forecaster } from "./forecaster.js";
import { countMoves, type History, historyOf, withoutIdleBars } from "./history.js";

/** Observations before the first forecast, and between estimates of the scale. */
const WARMING_BARS = 20;
const LOOK_BACK = 200;
/** Moves behind the first estimate, and behind one that replaces it. */
const FEWEST_MOVES = { first: 3, later: 10 };
/** Of the median move: one wild bar among the first few must not set the scale. */
const LARGEST_MOVE = 10;
/** The scale is widened by this over the number of moves, for the error in its own estimate. */
const CAUTION = 1.5;
/** The weight of the latest value in the level of a positive series, as is usual for ranges and volatilities. */
const VALUE_RESPONSE = 0.3;
/** These make a positive series nearly lognormal. The second is its tail index over its peakedness. */
const CONCENTRATION = 30;
const TAIL_SHAPE = 10;

/**
 * The forecaster of an asset that has no fit yet; null while its data give no scale.
 * Called after each observation, which is in `window` and which `current` has learned.
 */
export function keepWarming(current: Forecaster | null, model: ModelSpec, window: Window): Forecaster | null {
  const held = window.total - window.first;
  if (held < WARMING_BARS || (current !== null && window.total % WARMING_BARS !== 0)) return current;
  const history = historyOf(window, window.total - Math.min(held, LOOK_BACK), window.total);
  const isValues = observesValues(model);
  const moves = isValues ? countChanges(history) : countMoves(history);
  if (moves < (current === null ? FEWEST_MOVES.first : FEWEST_MOVES.later)) return current;
  const forecaster = isValues ? forValues(model, history, moves) : forReturns(model, history, moves);
  return forecaster.learnAll(history);
}

/** Brings back a forecaster from `saveState`. Without a calibration it was warming on `model`. */
export function restoreForecaster(
  calibration: Calibration | null,
  model: ModelSpec,
  state: readonly number[],
): Forecaster {
  if (calibration) return Forecaster.calibrated(calibration).loadState(state);
  if (observesValues(model))
    return new ValueForecaster(model, state.at(-1)!, 1).loadState(state.slice(0, -1));
  return new Forecaster(typicalFilter(model), null, 1).loadState(state);
}

function forReturns(model: ModelSpec, history: History, moves: number): Forecaster {
  const filter = typicalFilter(model);
  const size = robustMeanSize(withoutIdleBars(history).observations, moves);
  return new Forecaster(filter, null, ((1 + CAUTION / moves) * size) / meanSizeUnder(filter));
}

/** A level says nothing of a positive series' spread: VIX moves by 6% a day, a realised variance by 100%. */
function forValues(model: ModelSpec, { observations }: History, moves: number): Forecaster {
  const logs = observations.map(Math.log);
  let level = logs[0]!;
  const surprises = logs.subarray(1).map((value) => {
    const surprise = value - level;
    level += VALUE_RESPONSE * surprise;
    return surprise;
  });
  const deviation = (1 + CAUTION / moves) * Math.sqrt(Math.PI / 2) * robustMeanSize(surprises, moves);
  // The spread of the log is inversely proportional to the peakedness.
  const standard = valueFilter(model, 1);
  const spread = Math.log(standard.quantile(normalCdf(1)) / standard.quantile(normalCdf(-1))) / 2;
  return new ValueForecaster(model, spread / deviation, Math.exp(meanOf(logs)));
}

/** Its state ends with the peakedness, which a restore cannot take from the model. */
class ValueForecaster extends Forecaster {
  constructor(
    model: ModelSpec,
    private readonly peakedness: number,
    unit: number,
  ) {
    super(valueFilter(model, peakedness), null, unit);
  }

  override saveState(): number[] {
    return [...super.saveState(), this.peakedness];
  }
}

/** The plainest model of the family, because the asset's own may pin the shapes or scale the score otherwise. */
function valueFilter({ family }: ModelSpec, wanted: number): Filter {
  const plain = resolveModel({ family, location: { dynamics: "zero" } });
  const peakedness = Math.min(Math.max(wanted, 0.05), 100);
  const chosen: ParameterValues = {
    peakedness,
    concentration: CONCENTRATION,
    "tail.inverseIndex": 1 / (TAIL_SHAPE * peakedness),
    "scale.response": VALUE_RESPONSE,
  };
  const typical = Object.entries(typicalParameters(plain, 1));
  return createFilter(
    plain,
    Object.fromEntries(typical.map(([name, value]) => [name, chosen[name] ?? value])),
  );
}

function countChanges({ observations }: History): number {
  return observations.filter((value, row) => row > 0 && value !== observations[row - 1]).length;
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
