export type { AlertEvent } from "../engine/event-parts.js";
export type { ForecastEvent, GapEvent, ParametersEvent, RiskEvent, StatusEvent } from "../engine/events.js";
export type { PortfolioEvent } from "../engine/portfolio/events.js";
export type { Channel, ResumePoint } from "../server/protocol.js";
export type { Notice, Stream, StreamOptions } from "./options.js";
export { connect } from "./stream.js";
