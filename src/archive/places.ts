// Where an event is filed, and how events of one time are ordered.
import { concernsPortfolio, type RiskEvent } from "../engine/events/events.js";
import { crc32c } from "../numerics/crc32c.js";

export const TABLES = ["assets", "portfolios", "alerts", "parameters"] as const;
export type Table = (typeof TABLES)[number];

/** The name under which `alerts` holds those of every asset and portfolio. */
export const EVERY_NAME = "";

export interface Place {
  readonly table: Table;
  readonly name: string;
  /** `asOf` in epoch milliseconds, or a parameter set's version. */
  readonly time: number;
}

/** Sorts after every event with an earlier time, or with the same time and an earlier `order`. */
export interface Mark {
  readonly time: number;
  readonly order: string;
}

/** None for a portfolio that has yet to close a bar. */
export function placesOf(event: RiskEvent): Place[] {
  if (event.type === "parameters") return [{ table: "parameters", name: event.asset, time: event.version }];
  if (event.asOf === null) return [];
  const time = Date.parse(event.asOf);
  const name = event.type === "portfolio" ? event.portfolio : event.asset;
  const own: Place = { table: concernsPortfolio(event) ? "portfolios" : "assets", name, time };
  return event.type === "alert" ? [own, { table: "alerts", name: EVERY_NAME, time }] : [own];
}

/** As the engine publishes the events of one bar. It is equal only for an event that was filed twice. */
export function orderOf(event: RiskEvent, json: string): string {
  const seq = "seq" in event ? event.seq : event.type === "parameters" ? event.version : 0;
  const [stage, rank] = stageOf(event);
  return `${stage}${String(seq).padStart(12, "0")}${rank}${crc32c(Buffer.from(json)) >>> 0}`;
}

function stageOf(event: RiskEvent): [stage: number, rank: number] {
  if (event.type === "gap") return [0, 0];
  if (event.type === "parameters") return [1, 0];
  if (event.type === "alert")
    return [2, event.state === "resolved" ? 4 : event.severity === "warning" ? 2 : 3];
  return [2, event.type === "forecast" || event.type === "portfolio" ? 0 : 1];
}

export function compareMarks(first: Mark, second: Mark): number {
  return first.time - second.time || (first.order < second.order ? -1 : Number(first.order > second.order));
}
