// Everything exported here is a promise to programs written against it. Importing it starts nothing.
export type { BacktestReport, BacktestResult } from "./backtest/assets.js";
export type { AlertEvent } from "./engine/events/event-parts.js";
export type {
  ForecastEvent,
  GapEvent,
  HorizonsEvent,
  ParametersEvent,
  RiskEvent,
  StatusEvent,
} from "./engine/events/events.js";
export type { OutlookRisk } from "./engine/outlook/events.js";
export type { PortfolioEvent } from "./engine/portfolio/events.js";
export type { FitResult } from "./estimation/fit.js";
export type { Filter } from "./filter/filter.js";
export type { ModelChoice } from "./filter/presets.js";
export { InputError } from "./input-error.js";
export { backtest } from "./library/backtest.js";
export type { Settings, TickInput } from "./library/inputs.js";
export { createFilter, type FitOptions, type Fitted, fit } from "./library/models.js";
export {
  type BarReturn,
  barReturns,
  forecastRisk,
  type OperatorOptions,
  type RejectedTick,
} from "./library/operators.js";
