export type { AlertEvent } from "../engine/events/event-parts.js";
export type {
  ForecastEvent,
  GapEvent,
  HorizonsEvent,
  ParametersEvent,
  RiskEvent,
  StatusEvent,
} from "../engine/events/events.js";
export type { PortfolioEvent } from "../engine/portfolio/events.js";
export type { Channel, ResumePoint } from "../server/protocol.js";
export type { Notice, Stream, StreamOptions } from "./options.js";
export { connect } from "./stream.js";
